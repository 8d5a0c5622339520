#pragma once

#include "native/crypto/ciphers/aes_rounds.h"
#include "native/crypto/kernels.h"

// AES-256 (FIPS 197).
namespace coffer {
namespace {

class Aes {
 public:
  using Batch = Bytes[AesRounds::kVectors];

  void expandKey(const uint8_t* key) {
    constexpr size_t kKeyWords = kCipherKeyBytes / 4;
    uint32_t words[4 * (kRounds + 1)];
    __builtin_memcpy(words, key, kCipherKeyBytes);
    for (size_t i = kKeyWords; i < 4 * (kRounds + 1); ++i) {
      uint32_t word = words[i - 1];
      // With four equal columns ShiftRows changes nothing, so a last round is SubBytes alone.
      if (i % 4 == 0) word = as<Words32>(AesRounds::round<true, true>(as<Bytes>(splat<Words32>(word)), Bytes{}))[0];
      if (i % kKeyWords == 0) word = rotateRight<8>(word) ^ 1U << (i / kKeyWords - 1);
      words[i] = words[i - kKeyWords] ^ word;
    }
    for (size_t round = 0; round <= kRounds; ++round) {
      const Bytes roundKey = encryptKeys_[round] = loadLanes(&words[4 * round]);
      // Undoing a last round with an ordinary one leaves only the inverse of MixColumns.
      const Bytes unmixed = AesRounds::round<false, false>(AesRounds::round<true, true>(roundKey, Bytes{}), Bytes{});
      decryptKeys_[kRounds - round] = round % kRounds == 0 ? roundKey : unmixed;
    }
  }

  Bytes roundKey(size_t round) const { return encryptKeys_[round]; }

  void encrypt(Batch& blocks) const { run<true>(blocks, encryptKeys_); }
  void decrypt(Batch& blocks) const { run<false>(blocks, decryptKeys_); }

 private:
  static constexpr size_t kRounds = 14;

  template <bool Encrypt>
  static void run(Batch& x, const Bytes* keys) {
#if defined(__ARM_FEATURE_AES)
    // These instructions add a key before the round, not after it.
#pragma GCC unroll 13
    for (size_t round = 0; round < kRounds - 1; ++round) {
      repeat<AesRounds::kVectors>([&](auto i) { x[i] = AesRounds::afterKey<Encrypt, false>(x[i], keys[round]); });
    }
    repeat<AesRounds::kVectors>(
        [&](auto i) { x[i] = AesRounds::afterKey<Encrypt, true>(x[i], keys[kRounds - 1]) ^ keys[kRounds]; });
#else
    repeat<AesRounds::kVectors>([&](auto i) { x[i] ^= keys[0]; });
#if defined(__AES__)
#pragma GCC unroll 13
#endif
    for (size_t round = 1; round < kRounds; ++round) {
      repeat<AesRounds::kVectors>([&](auto i) { x[i] = AesRounds::round<Encrypt, false>(x[i], keys[round]); });
    }
    repeat<AesRounds::kVectors>([&](auto i) { x[i] = AesRounds::round<Encrypt, true>(x[i], keys[kRounds]); });
#endif
  }

  Bytes encryptKeys_[kRounds + 1];
  Bytes decryptKeys_[kRounds + 1];
};

}  // namespace
}  // namespace coffer
