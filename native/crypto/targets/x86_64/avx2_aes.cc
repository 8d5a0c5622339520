// The AES kernel for Haswell to Comet Lake, Zen and Zen 2, whose AES instructions take half an AVX2 vector.
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/xts_kernel.h"

namespace coffer {

constinit const Kernels kAvx2AesKernels = {
    .camellia = &kXtsKernel<Camellia>,
};

}  // namespace coffer
