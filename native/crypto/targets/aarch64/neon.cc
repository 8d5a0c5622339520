// The kernels for every arm64 processor, including those with no AES instructions, as in the Raspberry Pi 4.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/kdf/argon2_mix.h"
#include "native/crypto/kdf/blake2s.h"
#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/ripemd160.h"
#include "native/crypto/kdf/sha2.h"
#include "native/crypto/kdf/streebog_lanes.h"
#include "native/crypto/kdf/whirlpool_lanes.h"

namespace coffer {

constinit const Kernels kNeonKernels = {
    .aes = &kXtsKernel<Aes>,
    .twofish = &kXtsKernel<Twofish>,
    .camellia = &kXtsKernel<Camellia>,
    .kuznyechik = &kXtsKernel<Kuznyechik>,
    .sha512 = &kLanesKernel<Sha2<Words64>, &kLanesKernel<Sha2<uint64_t>>>,
    .sha256 = &kLanesKernel<Sha2<Words32>>,
    .whirlpool = &kLanesKernel<WhirlpoolLanes>,
    .blake2s = &kLanesKernel<Blake2s>,
    .streebog = &kStreebogLanesKernel,
    .ripemd160 = &kLanesKernel<Ripemd160>,
    .argon2 = &kArgon2Kernel,
};

}  // namespace coffer
