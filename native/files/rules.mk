# The programs that read and write ext and NTFS without mounting them. Included by native/Makefile.
FILES_COMMON := $(patsubst native/%.cc,$(OBJ)/%.o,$(sort $(wildcard native/files/*.cc))) $(OBJ)/disk/posix.o
FILES_EXT := $(call objects,native/files/ext)
FILES_NTFS := $(call objects,native/files/ntfs)
FILES := $(FILES_COMMON) $(FILES_EXT) $(FILES_NTFS)

all: $(OUT)/coffer-ext $(OUT)/coffer-ntfs

# libntfs-3g's headers expect the results of its own configure script.
$(FILES_NTFS) $(FILES_NTFS:.o=.tidy): CPU_FLAGS := -DHAVE_STDINT_H -DHAVE_SYS_STAT_H -DHAVE_ENDIAN_H -DHAVE_STDARG_H

$(OUT)/coffer-ext: $(FILES_COMMON) $(FILES_EXT)
	@mkdir -p $(@D)
	$(CXX) -pie $(LDFLAGS) -o $@ $^ -lext2fs -lcom_err $(BESIDE)

$(OUT)/coffer-ntfs: $(FILES_COMMON) $(FILES_NTFS)
	@mkdir -p $(@D)
	$(CXX) -pie $(LDFLAGS) -o $@ $^ -lntfs-3g $(BESIDE)

tidy: $(FILES:.o=.tidy)
-include $(FILES:.o=.d)
