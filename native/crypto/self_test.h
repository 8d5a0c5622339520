#pragma once

#include "native/crypto/hash.h"
#include "native/crypto/kernels.h"
#include "native/crypto/xts.h"

// Known-answer tests of the kernels in use. They take microseconds, so they run before every key set-up and every
// derivation. A wrong answer throws a CryptoError with code ESELFTEST, whose message is the algorithm's name.
namespace coffer {

void testCipher(Cipher cipher, const CipherKernel& kernel);
const CipherKernel& testedCipherKernel(Cipher cipher);
void testPbkdf2(Hash hash);
void testArgon2();

// Tests every cipher and key derivation function, and XTS as a whole.
void testEverything();

}  // namespace coffer
