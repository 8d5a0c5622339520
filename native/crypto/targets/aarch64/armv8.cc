// The ARMv8 cryptography extension: AES and SHA-256.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/kdf/sha256_instructions.h"

namespace coffer {

constinit const Kernels kArmv8Kernels = {
    .aes = &kXtsKernel<Aes>,
    .sha256 = &kSha256InstructionsKernel,
};

}  // namespace coffer
