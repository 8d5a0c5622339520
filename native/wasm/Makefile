# Compiles the ciphers and key derivation for the reader. Run from the project's root: make -f native/wasm/Makefile
OBJ := build/wasm
WASM_CXX := clang++ --target=wasm32-wasi
# WASI's C++ library cannot unwind, so runtime.cc turns a throw into a JavaScript exception.
FLAGS := -std=c++20 -O2 -msimd128 -mbulk-memory -msign-ext -fignore-exceptions -fvisibility=hidden -Wall -Wextra \
  -I. -isystem native/wasm/include -MMD -MP
SHARED := argon2 pbkdf2 self_test xts
OBJECTS := $(SHARED:%=$(OBJ)/crypto/%.o) $(patsubst native/%.cc,$(OBJ)/%.o,$(wildcard native/wasm/*.cc))

$(OBJ)/coffer.wasm: $(OBJECTS)
	$(WASM_CXX) -mexec-model=reactor -Wl,--strip-all,--stack-first,-z,stack-size=262144 -o $@ $^

$(OBJ)/%.o: native/%.cc native/wasm/Makefile
	@mkdir -p $(@D)
	$(WASM_CXX) $(FLAGS) -c -o $@ $<

-include $(OBJECTS:.o=.d)
