// The kernels for AVX-512 (Skylake servers and later), which has twice the width, rotations and three-input logic.
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/serpent.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/kdf/argon2_mix.h"
#include "native/crypto/kdf/blake2s.h"
#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/ripemd160.h"
#include "native/crypto/kdf/sha2.h"
#include "native/crypto/kdf/sha512_solo.h"

namespace coffer {

constinit const Kernels kAvx512Kernels = {
    .serpent = &kXtsKernel<Serpent>,
    .twofish = &kXtsKernel<Twofish>,
    .camellia = &kXtsKernel<Camellia>,
    .kuznyechik = &kXtsKernel<Kuznyechik>,
    .sha512 = &kLanesKernel<Sha2<Words64>, &kLanesKernel<Sha512Solo>>,
    .sha256 = &kLanesKernel<Sha2<Words32>>,
    .blake2s = &kLanesKernel<Blake2s>,
    .ripemd160 = &kLanesKernel<Ripemd160>,
    .argon2 = &kArgon2Kernel,
};

}  // namespace coffer
