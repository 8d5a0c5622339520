// The SHA-512 extension of ARMv8.2: Apple M1, Neoverse V1 and later.
#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/sha512_instructions.h"

namespace coffer {

constinit const Kernels kArmSha512Kernels = {
    .sha512 = &kLanesKernel<Sha512Instructions>,
};

}  // namespace coffer
