# Run from the project's root: make -f native/Makefile
OBJ := build/native
OUT := dist/native
CXX := $(shell command -v ccache) $(CXX)

INCLUDES := -I. -isystem build/include/node-addon-api -isystem build/include/node-api-headers/include \
  $(patsubst -I%,-isystem %,$(shell pkg-config --cflags fuse3))
DEFINES := -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DFUSE_USE_VERSION=35 -D_FILE_OFFSET_BITS=64
LANGUAGE := -std=c++20 $(INCLUDES) $(DEFINES)
OPTIMIZE := -O2 -D_FORTIFY_SOURCE=2
CXXFLAGS := $(LANGUAGE) $(OPTIMIZE) -Wall -Wextra -fPIC -fvisibility=hidden -fstack-protector-strong \
  -pthread -MMD -MP
LDFLAGS := -pthread -Wl,-z,relro,-z,now,-z,noexecstack
# A package puts libraries beside the programs that link them.
BESIDE := -Wl,-rpath,'$$ORIGIN'

# Programs under testing/ have a main() of their own.
sources = $(sort $(shell find $(1) -name '*.cc' -not -path '*/testing/*'))
objects = $(patsubst native/%.cc,$(OBJ)/%.o,$(call sources,$(1)))
ADDON := $(call objects,native/crypto native/disk native/addon)
HELPER := $(call objects,native/helper) $(OBJ)/disk/posix.o $(OBJ)/disk/mount_policy.o

SHIM := $(call objects,native/shim)

# libfuse's name differs from one release of Debian to the next, so the module brings the one that it was built with.
LIBFUSE := $(shell pkg-config --variable=libdir fuse3)/libfuse3.so
LIBFUSE_NAME := $(shell LC_ALL=C objdump -p $(LIBFUSE) | sed -n 's/^ *SONAME *//p')

all: $(OUT)/coffer.node $(OUT)/$(LIBFUSE_NAME) $(OUT)/coffer-helper $(OUT)/preload/premounted.so \
  $(OUT)/preload/driver.so

-include native/crypto/rules.mk
-include native/files/rules.mk

$(OUT)/coffer.node: $(ADDON)
	@mkdir -p $(@D)
	$(CXX) -shared $(LDFLAGS) -o $@ $^ -lgcrypt -ldl $(LIBFUSE) $(BESIDE)

$(OUT)/$(LIBFUSE_NAME): $(LIBFUSE)
	@mkdir -p $(@D)
	install -m 644 $< $@

$(OUT)/coffer-helper: $(HELPER)
	@mkdir -p $(@D)
	$(CXX) -pie $(LDFLAGS) -o $@ $^

$(OUT)/preload/%.so: $(OBJ)/shim/%.o
	@mkdir -p $(@D)
	$(CXX) -shared $(LDFLAGS) -o $@ $^ -ldl

$(OBJ)/%.o: native/%.cc native/Makefile
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(CPU_FLAGS) -c -o $@ $<

tidy: $(patsubst %.o,%.tidy,$(sort $(ADDON) $(HELPER) $(SHIM)))

# The object stands for the source and every header that it includes.
$(OBJ)/%.tidy: $(OBJ)/%.o .clang-tidy
	clang-tidy --quiet native/$*.cc -- $(LANGUAGE) $(CPU_FLAGS) 2>/dev/null
	@touch $@

.SECONDARY: $(SHIM)
.PHONY: all tidy
-include $(ADDON:.o=.d) $(HELPER:.o=.d)
