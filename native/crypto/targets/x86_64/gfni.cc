// The kernels for Ice Lake, Zen 4 and later, which have AVX-512 with VAES, byte permutations and bit matrices.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/kdf/streebog.h"
#include "native/crypto/kdf/whirlpool.h"

namespace coffer {

constinit const Kernels kGfniKernels = {
    .aes = &kXtsKernel<Aes>,
    .twofish = &kXtsKernel<Twofish>,
    .camellia = &kXtsKernel<Camellia>,
    .kuznyechik = &kXtsKernel<Kuznyechik>,
    .whirlpool = &kSquareKernel<Whirlpool, 2>,
    .streebog = &kSquareKernel<Streebog, 2>,
};

}  // namespace coffer
