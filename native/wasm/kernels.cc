// The kernels for WebAssembly with 128-bit SIMD. It has one instruction set, so there is nothing to choose at run time.
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/serpent.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/cpu.h"
#include "native/crypto/kdf/argon2_mix.h"
#include "native/crypto/kdf/blake2s.h"
#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/ripemd160.h"
#include "native/crypto/kdf/sha2.h"
#include "native/wasm/sliced_aes.h"

namespace coffer {

const CipherKernel& cipherKernel(Cipher cipher) {
  // In the order of enum Cipher.
  static constexpr const CipherKernel* kKernels[] = {&kXtsKernel<SlicedAes>, &kXtsKernel<Serpent>, &kXtsKernel<Twofish>,
                                                     &kXtsKernel<Camellia>, &kXtsKernel<Kuznyechik>};
  return *kKernels[static_cast<size_t>(cipher)];
}

const Pbkdf2Kernel* pbkdf2Kernel(Hash hash) {
  switch (hash) {
    case Hash::Sha512:
      return &kLanesKernel<Sha2<Words64>, &kLanesKernel<Sha2<uint64_t>>>;
    case Hash::Sha256:
      return &kLanesKernel<Sha2<Words32>>;
    case Hash::Blake2s:
      return &kLanesKernel<Blake2s>;
    case Hash::Ripemd160:
      return &kLanesKernel<Ripemd160>;
    default:
      // A vector holds only two chains of Whirlpool or Streebog, so these are left to the tables of hash.cc.
      return nullptr;
  }
}

const Argon2Kernel& argon2Kernel() { return kArgon2Kernel; }

}  // namespace coffer
