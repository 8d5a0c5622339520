#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/gost_sbox.h"

#if (defined(__SSSE3__) && !defined(__AVX512BW__)) || defined(__wasm__)
#include "native/crypto/simd/gost_logarithms.h"
#endif

// Kuznyechik (RFC 7801), byte-sliced. Byte 0 is the leftmost as the RFC prints a block.
namespace coffer {
namespace {

#if (defined(__SSSE3__) && !defined(__AVX512BW__)) || defined(__wasm__)
inline Bytes gostSubstitute(Bytes x) {
  const GostTables& t = kGostTables;
  const Bytes pair = kGostInputPairs(x);
  const auto [ratio, j] = gostLogarithms(pair);
  return lookUpNibble(t.ofRatio, ratio) ^ lookUpNibble(t.ofJ, j) ^ lookUpBelow16(t.ofSubfield, pair);
}

inline Bytes gostUnsubstitute(Bytes x) {
  static constexpr AffineMap kToPair([](unsigned byte) { return kGostTables.outputs.of[byte]; });
  const GostTables& t = kGostTables;
  const Bytes pair = kToPair(x), j = lookUpNibble(t.jOfOutput, pair >> 4);
  const auto term = [&](size_t which) {
    return lookUpNibble(t.terms[which], sumModulo15(lookUpNibble(t.termLogs[which], pair & 15), j));
  };
  return term(0) ^ term(1) ^ lookUpBelow16(t.intoSubfield, pair);
}
#else
constexpr ByteTable kInverseGostSbox = tabulateInverse([](unsigned x) { return kGostPi[x]; });
inline Bytes gostSubstitute(Bytes x) { return lookUp(kGostSbox, x); }
inline Bytes gostUnsubstitute(Bytes x) { return lookUp(kInverseGostSbox, x); }
#endif

class Kuznyechik {
 public:
  using Batch = Bytes[16];

  void expandKey(const uint8_t* key) {
    Batch halves[2];
    for (size_t i = 0; i < kCipherKeyBytes; ++i) halves[i / 16][i % 16] = splat<Bytes>(key[i]);
    for (size_t step = 0;; ++step) {
      if (step % 8 == 0) {
        for (size_t i = 0; i < kCipherKeyBytes; ++i)
          keys_[step / 4 + i / 16][i % 16] = KeyByte(halves[i / 16][i % 16][0]);
        if (step / 4 + 1 == kRounds) return;
      }
      Batch x = {};
      x[15] = splat<Bytes>(step + 1);
      diffuseOutOfLine(x);
      for (size_t i = 0; i < 16; ++i) x[i] = gostSubstitute(x[i] ^ halves[step % 2][i]);
      diffuseOutOfLine(x);
      for (size_t i = 0; i < 16; ++i) halves[1 - step % 2][i] ^= x[i];
    }
  }

  void encrypt(Batch& x) const {
    transposeBytes(x);
    for (size_t round = 0; round < kRounds; ++round) {
      repeat<16>([&](auto i) { x[i] = gostSubstitute(x[i] ^ keys_[round][i].spread()); });
      diffuse<false>(x);
    }
    repeat<16>([&](auto i) { x[i] ^= keys_[kRounds][i].spread(); });
    transposeBytes(x);
  }

  void decrypt(Batch& x) const {
    transposeBytes(x);
    repeat<16>([&](auto i) { x[i] ^= keys_[kRounds][i].spread(); });
    for (size_t round = kRounds; round-- > 0;) {
      diffuse<true>(x);
      repeat<16>([&](auto i) { x[i] = gostUnsubstitute(x[i]) ^ keys_[round][i].spread(); });
    }
    transposeBytes(x);
  }

 private:
  static constexpr size_t kRounds = 9;

  // L is sixteen steps of a shift register. Here the bytes stay put and the taps move, so that each step adds a
  // function of the other fifteen to one byte and is its own inverse. The taps are symmetric, which halves the
  // products.
  template <bool Inverse>
  static void diffuse(Batch& x) {
    repeat<16>([&](auto step) {
      constexpr size_t kTarget = Inverse ? step : 15 - step;
      constexpr unsigned kField = 0x1c3;
      const auto pair = [&](size_t distance) {
        return x[(kTarget + distance) % 16] ^ x[(kTarget + 16 - distance) % 16];
      };
#if !defined(__AVX512BW__)
      // Horner's rule over the taps' bits, but for the nearest pair, which holds the byte that the last step changed.
      constexpr auto kDouble = doubledWithOffset<kField>;
      const Bytes by251 = x[(kTarget + 8) % 16], by133 = pair(3), bit1 = by251 ^ pair(5), bit6 = bit1 ^ pair(6);
      Bytes sum = kDouble(bit6 ^ by133) ^ bit6;
      sum = kDouble(sum) ^ (by251 ^ pair(2));
      sum = kDouble(kDouble(sum) ^ (by251 ^ pair(4))) ^ by251;
      sum = kDouble(kDouble(sum) ^ by133) ^ bit1;
      sum = kDouble(sum) ^ (by251 ^ by133 ^ pair(7) ^ x[kTarget]);
      x[kTarget] = sum ^ multiply<148, kField>(pair(1)) ^ fieldProduct(kField % 256, 127, kField);
#else
      Bytes sum = xor3(x[kTarget], pair(7), multiply<251, kField>(x[(kTarget + 8) % 16]));
      sum = xor3(sum, multiply<192, kField>(pair(6)), multiply<194, kField>(pair(5)));
      sum = xor3(sum, multiply<16, kField>(pair(4)), multiply<133, kField>(pair(3)));
      x[kTarget] = xor3(sum, multiply<32, kField>(pair(2)), multiply<148, kField>(pair(1)));
#endif
    });
  }

  [[gnu::noinline, gnu::flatten]] static void diffuseOutOfLine(Batch& x) { diffuse<false>(x); }

  KeyByte keys_[kRounds + 1][16];
};

}  // namespace
}  // namespace coffer
