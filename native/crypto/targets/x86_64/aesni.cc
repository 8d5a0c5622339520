// The kernels for processors with AES-NI: Westmere and later.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/xts_kernel.h"

namespace coffer {

constinit const Kernels kAesniKernels = {
    .aes = &kXtsKernel<Aes>,
    .camellia = &kXtsKernel<Camellia>,
};

}  // namespace coffer
