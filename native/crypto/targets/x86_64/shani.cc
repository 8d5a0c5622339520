// The kernel for processors with the SHA-256 instructions: Zen, Ice Lake and later.
#include "native/crypto/kdf/sha256_instructions.h"

namespace coffer {

constinit const Kernels kShaniKernels = {
    .sha256 = &kSha256InstructionsKernel,
};

}  // namespace coffer
