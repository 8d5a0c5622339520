// The AES kernel for Zen 3 and Alder Lake, which have 256-bit AES instructions but no AVX-512.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/xts_kernel.h"

namespace coffer {

constinit const Kernels kVaesKernels = {
    .aes = &kXtsKernel<Aes>,
    .camellia = &kXtsKernel<Camellia>,
};

}  // namespace coffer
