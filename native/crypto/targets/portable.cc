// The kernels for any processor. PBKDF2 is left to libgcrypt.
#include "native/crypto/ciphers/aes.h"
#include "native/crypto/ciphers/camellia.h"
#include "native/crypto/ciphers/kuznyechik.h"
#include "native/crypto/ciphers/serpent.h"
#include "native/crypto/ciphers/twofish.h"
#include "native/crypto/ciphers/xts_kernel.h"
#include "native/crypto/kdf/argon2_mix.h"

namespace coffer {

constinit const Kernels kPortableKernels = {
    .aes = &kXtsKernel<Aes>,
    .serpent = &kXtsKernel<Serpent>,
    .twofish = &kXtsKernel<Twofish>,
    .camellia = &kXtsKernel<Camellia>,
    .kuznyechik = &kXtsKernel<Kuznyechik>,
    .argon2 = &kArgon2Kernel,
};

}  // namespace coffer
