#pragma once

#include "native/crypto/simd/bytes.h"

// One round of AES in each lane, with the meaning of the AES-NI instructions, by the best means that the target has.
namespace coffer {
namespace {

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

#if defined(__AES__)
struct AesRounds {
  // Enough blocks in flight to cover the latency of two AES units.
  static constexpr size_t kVectors = 8;

  template <bool Encrypt, bool Last>
  static Bytes round(Bytes block, Bytes roundKey) {
    const auto x = as<Register>(block), key = as<Register>(roundKey);
#if defined(__VAES__)
    if (Encrypt)
      return as<Bytes>(Last ? COFFER_INTRINSIC(aesenclast_epi128)(x, key) : COFFER_INTRINSIC(aesenc_epi128)(x, key));
    return as<Bytes>(Last ? COFFER_INTRINSIC(aesdeclast_epi128)(x, key) : COFFER_INTRINSIC(aesdec_epi128)(x, key));
#elif defined(__AVX2__)
    const __m128i low = laneRound<Encrypt, Last>(_mm256_castsi256_si128(x), _mm256_castsi256_si128(key));
    const __m128i high = laneRound<Encrypt, Last>(_mm256_extracti128_si256(x, 1), _mm256_extracti128_si256(key, 1));
    return as<Bytes>(_mm256_set_m128i(high, low));
#else
    return as<Bytes>(laneRound<Encrypt, Last>(x, key));
#endif
  }

 private:
  template <bool Encrypt, bool Last>
  static __m128i laneRound(__m128i x, __m128i key) {
    if (Encrypt) return Last ? _mm_aesenclast_si128(x, key) : _mm_aesenc_si128(x, key);
    return Last ? _mm_aesdeclast_si128(x, key) : _mm_aesdec_si128(x, key);
  }
};
#elif defined(__ARM_FEATURE_AES)
struct AesRounds {
  static constexpr size_t kVectors = 8;

  template <bool Encrypt, bool Last>
  static Bytes afterKey(Bytes block, Bytes roundKey) {
    const auto x = as<Register>(block), key = as<Register>(roundKey);
    if (Encrypt) return as<Bytes>(Last ? vaeseq_u8(x, key) : vaesmcq_u8(vaeseq_u8(x, key)));
    return as<Bytes>(Last ? vaesdq_u8(x, key) : vaesimcq_u8(vaesdq_u8(x, key)));
  }

  template <bool Encrypt, bool Last>
  static Bytes round(Bytes block, Bytes roundKey) {
    return afterKey<Encrypt, Last>(block, Bytes{}) ^ roundKey;
  }
};
#else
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

}  // namespace
}  // namespace coffer
