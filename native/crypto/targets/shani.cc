// Zen, Ice Lake and later.
#include "native/crypto/kdf/sha256_ni.h"

namespace coffer {

constinit const Kernels kShaniKernels = {
    .sha256 = &kSha256NiKernel,
};

}  // namespace coffer
