ARCH := $(firstword $(subst -, ,$(shell $(CXX) -dumpmachine)))
FOREIGN := $(foreach other,$(filter-out $(ARCH),x86_64 aarch64),$(OBJ)/crypto/targets/$(other)/%)
ADDON := $(filter-out $(FOREIGN),$(ADDON))

# Only these files may use more than their architecture's baseline. Each line matches a target's features in targets.h.
target = $(OBJ)/crypto/targets/$(1).o $(OBJ)/crypto/targets/$(1).tidy
AVX2_FLAGS := -mavx2 -mbmi -mbmi2
AVX512_FLAGS := $(AVX2_FLAGS) -mavx512f -mavx512bw -mavx512dq -mavx512vl
VAES_FLAGS := -maes -mpclmul -mvaes -mvpclmulqdq

$(call target,x86_64/ssse3): CPU_FLAGS := -mssse3
$(call target,x86_64/aesni): CPU_FLAGS := -mssse3 -maes
$(call target,x86_64/shani): CPU_FLAGS := -mssse3 -msse4.1 -msha
$(call target,x86_64/avx2): CPU_FLAGS := $(AVX2_FLAGS)
$(call target,x86_64/avx2_aes): CPU_FLAGS := $(AVX2_FLAGS) -maes
$(call target,x86_64/vaes): CPU_FLAGS := $(AVX2_FLAGS) $(VAES_FLAGS)
$(call target,x86_64/avx512): CPU_FLAGS := $(AVX512_FLAGS)
$(call target,x86_64/gfni): CPU_FLAGS := $(AVX512_FLAGS) $(VAES_FLAGS) -mavx512vbmi -mgfni
$(call target,aarch64/neon): CPU_FLAGS := -DCOFFER_NEON
$(call target,aarch64/armv8): CPU_FLAGS := -DCOFFER_NEON -march=armv8-a+crypto
$(call target,aarch64/sha512): CPU_FLAGS := -DCOFFER_NEON -march=armv8.2-a+sha3

$(OBJ)/crypto/testing/check: $(filter $(OBJ)/crypto/%,$(ADDON)) \
  $(patsubst native/%.cc,$(OBJ)/%.o,$(wildcard native/crypto/testing/*.cc))
	$(CXX) $(LDFLAGS) -o $@ $^ -lgcrypt

-include $(wildcard $(OBJ)/crypto/testing/*.d)
