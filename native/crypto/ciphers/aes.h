#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/bytes.h"

// AES-256 (FIPS 197), over a policy that supplies the rounds with the meaning of the AES-NI instructions.
namespace coffer {
namespace {

#if defined(__AES__)
struct AesRounds {
  // Enough blocks in flight to cover the latency of two AES units.
  static constexpr size_t kVectors = 8;

  template <bool Encrypt, bool Last>
  static Bytes round(Bytes block, Bytes roundKey) {
    const auto x = as<Register>(block), key = as<Register>(roundKey);
#if defined(__AVX512BW__) || defined(__AVX2__)
    if (Encrypt)
      return as<Bytes>(Last ? COFFER_INTRINSIC(aesenclast_epi128)(x, key) : COFFER_INTRINSIC(aesenc_epi128)(x, key));
    return as<Bytes>(Last ? COFFER_INTRINSIC(aesdeclast_epi128)(x, key) : COFFER_INTRINSIC(aesdec_epi128)(x, key));
#else
    if (Encrypt) return as<Bytes>(Last ? _mm_aesenclast_si128(x, key) : _mm_aesenc_si128(x, key));
    return as<Bytes>(Last ? _mm_aesdeclast_si128(x, key) : _mm_aesdec_si128(x, key));
#endif
  }
};
#else
constexpr unsigned kAesPolynomial = 0x11b;

struct AesSbox {
  uint8_t entries[256];
  constexpr AesSbox() : entries{0x63} {
    // 3 generates the field and 0xf6 is its inverse, so x and `inverse` stay each other's inverses.
    for (unsigned step = 0, x = 1, inverse = 1; step < 255; ++step) {
      const unsigned spread = inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4;
      entries[x] = spread ^ spread >> 8 ^ 0x63;
      x = fieldProduct(x, 3, kAesPolynomial);
      inverse = fieldProduct(inverse, 0xf6, kAesPolynomial);
    }
  }
  constexpr uint8_t operator()(unsigned x) const { return entries[x]; }
};

struct AesRounds {
  static constexpr size_t kVectors = 2;
  static constexpr ByteTable kSbox = tabulate(AesSbox());
  static constexpr ByteTable kInverseSbox = tabulateInverse(AesSbox());

  template <size_t Rows>
  static Bytes rotateColumns(Bytes x) {
    return as<Bytes>(rotateRight<8 * Rows>(as<Words32>(x)));
  }

  template <bool Encrypt, bool Last>
  static Bytes round(Bytes x, Bytes roundKey) {
    constexpr auto kShiftRows = [](size_t i) { return i - i % 16 + i * (Encrypt ? 5 : 13) % 16; };
    x = lookUp(Encrypt ? kSbox : kInverseSbox, shuffle<kShiftRows>(x, x));
    if (Last) return x ^ roundKey;
    // The inverse of MixColumns is this step followed by MixColumns.
    if (!Encrypt) x ^= multiply<4, kAesPolynomial>(x ^ rotateColumns<2>(x));
    const Bytes pairs = x ^ rotateColumns<1>(x);
    return multiply<2, kAesPolynomial>(pairs) ^ rotateColumns<1>(x) ^ rotateColumns<2>(pairs) ^ roundKey;
  }
};
#endif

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

  void encrypt(Batch& blocks) const { run<true>(blocks, encryptKeys_); }
  void decrypt(Batch& blocks) const { run<false>(blocks, decryptKeys_); }

 private:
  static constexpr size_t kRounds = 14;

  template <bool Encrypt>
  static void run(Batch& x, const Bytes* keys) {
    repeat<AesRounds::kVectors>([&](auto i) { x[i] ^= keys[0]; });
#if defined(__AES__)
#pragma GCC unroll 13
#endif
    for (size_t round = 1; round < kRounds; ++round) {
      repeat<AesRounds::kVectors>([&](auto i) { x[i] = AesRounds::round<Encrypt, false>(x[i], keys[round]); });
    }
    repeat<AesRounds::kVectors>([&](auto i) { x[i] = AesRounds::round<Encrypt, true>(x[i], keys[kRounds]); });
  }

  Bytes encryptKeys_[kRounds + 1];
  Bytes decryptKeys_[kRounds + 1];
};

}  // namespace
}  // namespace coffer
