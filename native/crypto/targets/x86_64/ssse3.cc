// The kernels for SSSE3 (Core 2 and later), in which a byte shuffle takes the place of table look-ups.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"

namespace coffer {

constinit const Kernels kSsse3Kernels = {
    .aes = &kXtsKernel<Aes>,
    .twofish = &kXtsKernel<Twofish>,
    .camellia = &kXtsKernel<Camellia>,
    .kuznyechik = &kXtsKernel<Kuznyechik>,
};

}  // namespace coffer
