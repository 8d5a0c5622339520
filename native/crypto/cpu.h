#pragma once

#include <string_view>
#include <vector>

#include "native/crypto/hash.h"
#include "native/crypto/kernels.h"
#include "native/crypto/xts.h"

// Picks the best kernels that the processor and COFFER_CPU allow. Everything here but supportedCpuPaths() throws a
// CryptoError with code ECPUPATH when that variable names no path that this processor can run.
namespace coffer {

// Returns the values that COFFER_CPU may have on this processor, from the plainest to the best.
std::vector<std::string_view> supportedCpuPaths();
std::string_view cpuPath();

bool hasHardwareAes();
// Allows or forbids the processor's AES instructions for keys that are set up afterwards.
void allowHardwareAes(bool allowed);

const CipherKernel& cipherKernel(Cipher cipher);
// Returns the PBKDF2 kernel for `hash`, or null if libgcrypt's hash is the best there is.
const Pbkdf2Kernel* pbkdf2Kernel(Hash hash);
const Argon2Kernel& argon2Kernel();

}  // namespace coffer
