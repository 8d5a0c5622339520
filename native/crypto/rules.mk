# Only these files may use more than baseline x86-64. Each line matches a target's features in cpu.cc.
target = $(OBJ)/crypto/targets/$(1).o $(OBJ)/crypto/targets/$(1).tidy
AVX2_FLAGS := -mavx2 -mbmi -mbmi2
AVX512_FLAGS := $(AVX2_FLAGS) -mavx512f -mavx512bw -mavx512dq -mavx512vl
VAES_FLAGS := -maes -mpclmul -mvaes -mvpclmulqdq

$(call target,ssse3): CPU_FLAGS := -mssse3
$(call target,aesni): CPU_FLAGS := -mssse3 -maes
$(call target,shani): CPU_FLAGS := -mssse3 -msse4.1 -msha
$(call target,avx2): CPU_FLAGS := $(AVX2_FLAGS)
$(call target,vaes): CPU_FLAGS := $(AVX2_FLAGS) $(VAES_FLAGS)
$(call target,avx512): CPU_FLAGS := $(AVX512_FLAGS)
$(call target,gfni): CPU_FLAGS := $(AVX512_FLAGS) $(VAES_FLAGS) -mavx512vbmi -mgfni

$(OBJ)/crypto/testing/check: $(call objects,native/crypto) \
  $(patsubst native/%.cc,$(OBJ)/%.o,$(wildcard native/crypto/testing/*.cc))
	$(CXX) $(LDFLAGS) -o $@ $^ -lgcrypt

-include $(wildcard $(OBJ)/crypto/testing/*.d)
