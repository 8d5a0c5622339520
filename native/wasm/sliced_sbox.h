#pragma once

#include "native/crypto/ciphers/aes_rounds.h"
#include "native/wasm/xor_circuit.h"

// AES's S-box without its constant, as a circuit of ANDs and XORs that is derived at compile time.
//
// Write a byte as x = aY + bY', where a and b lie in the subfield GF(16) and Y' = Y^16. Its norm N = x^17 lies in the
// subfield too, and 1/x = (a/N)Y' + (b/N)Y. That takes three products in GF(16), and one inversion there. By
// Karatsuba's method each product is nine ANDs, of nine sums of each factor's bits. All the rest is linear.
namespace coffer {
namespace {

constexpr unsigned aesTimes(unsigned a, unsigned b) { return fieldProduct(a, b, kAesPolynomial); }

constexpr unsigned aesPower(unsigned x, unsigned exponent) {
  if (exponent == 0) return 1;
  return aesTimes(aesPower(aesTimes(x, x), exponent / 2), exponent % 2 == 1 ? x : 1);
}

struct AesTower {
  // 3 generates the field. W generates GF(4), and {1, W, Z, WZ} is the basis of GF(16). Of all the choices of Z and Y,
  // these give the shortest circuit for decrypting.
  static constexpr unsigned kW = aesPower(3, 85), kZ = aesPower(3, 34), kY = aesPower(3, 36);
  static constexpr unsigned kConjugate = aesPower(kY, 16);

  // The element of GF(16) that has these four coordinates.
  uint8_t element[16] = {};
  // A byte's a in the low nibble, and its b in the high one.
  uint8_t halves[256] = {};
  // The S-box's linear part, and its inverse.
  uint8_t spread[256] = {};
  uint8_t unspread[256] = {};

  constexpr AesTower() {
    for (unsigned bits = 0; bits < 16; ++bits) {
      element[bits] = (bits & 1) ^ (bits >> 1 & 1) * kW ^ (bits >> 2 & 1) * kZ ^ (bits >> 3) * aesTimes(kW, kZ);
    }
    for (unsigned x = 0; x < 256; ++x) {
      halves[aesTimes(element[x % 16], kY) ^ aesTimes(element[x / 16], kConjugate)] = x;
      const unsigned wide = x ^ x << 1 ^ x << 2 ^ x << 3 ^ x << 4;
      spread[x] = wide ^ wide >> 8;
      unspread[spread[x]] = x;
    }
  }

  constexpr unsigned coordinates(unsigned value) const {
    unsigned bits = 0;
    while (element[bits] != value) ++bits;
    return bits;
  }

  // The nine sums of four coordinates: of the low pair, the high pair and both, each as one, the other and both.
  static constexpr unsigned sums(unsigned bits) {
    const auto three = [](unsigned pair) { return pair | ((pair ^ pair >> 1) & 1) << 2; };
    return three(bits % 4) | three(bits / 4) << 3 | three(bits % 4 ^ bits / 4) << 6;
  }

  // What the AND of two factors' sums adds to their product.
  static constexpr unsigned weight(size_t sum) {
    const auto of = [](unsigned root, size_t which) {
      const unsigned weights[] = {1 ^ root, aesTimes(root, root) ^ root, root};
      return weights[which];
    };
    return aesTimes(of(kW, sum % 3), of(kZ, sum / 3));
  }
};

constexpr AesTower kAesTower;

// N = (a + b)^2 YY' + ab (Y + Y')^2. This gives the sums of a and of b, and then the first term, which is linear.
template <bool Encrypt>
constexpr XorCircuit<8, 22> kIntoTower([](size_t bit) {
  const AesTower& t = kAesTower;
  const unsigned halves = t.halves[Encrypt ? 1 << bit : t.unspread[1 << bit]], a = halves % 16, b = halves / 16;
  const unsigned linear = aesTimes(aesPower(t.element[a ^ b], 2), aesTimes(t.kY, t.kConjugate));
  return t.sums(a) | t.sums(b) << 9 | t.coordinates(linear) << 18;
});

// From the nine ANDs of ab and the first term, to N.
constexpr XorCircuit<13, 4> kToNorm([](size_t input) {
  const AesTower& t = kAesTower;
  return input < 9 ? t.coordinates(aesTimes(t.weight(input), aesPower(t.kY ^ t.kConjugate, 2))) : 1U << (input - 9);
});

// From the products of N's bits to the sums of 1/N, by the algebraic normal form. Input i is the product of the bits
// that are set in i + 1. The product of all four never occurs in a permutation.
constexpr XorCircuit<14, 9> kToInverseNorm([](size_t input) {
  const AesTower& t = kAesTower;
  unsigned coefficient = 0;
  for (unsigned bits = 0; bits < 16; ++bits) {
    if ((bits & ~(input + 1)) == 0) coefficient ^= t.coordinates(aesPower(t.element[bits], 14));
  }
  return t.sums(coefficient);
});

// From the ANDs of a/N and of b/N, to the bits of the result.
template <bool Encrypt>
constexpr XorCircuit<18, 8> kOutOfTower([](size_t input) {
  const AesTower& t = kAesTower;
  const unsigned share = aesTimes(t.weight(input % 9), input < 9 ? t.kConjugate : t.kY);
  return Encrypt ? t.spread[share] : share;
});

// Substitutes 128 bytes, of which vector i holds bit i.
template <bool Encrypt>
[[gnu::always_inline]] inline void substituteSliced(Bytes (&x)[8]) {
  Bytes tower[22], normTerms[13], norm[4], monomials[14], inverse[9], quotients[18];
  runXors<kIntoTower<Encrypt>>(x, tower);
  repeat<9>([&](auto i) { normTerms[i] = tower[i] & tower[9 + i]; });
  repeat<4>([&](auto i) { normTerms[9 + i] = tower[18 + i]; });
  runXors<kToNorm>(normTerms, norm);
  repeat<14>([&](auto i) {
    constexpr unsigned kBits = i + 1, kRest = kBits & (kBits - 1);
    monomials[i] = norm[__builtin_ctz(kBits)];
    if constexpr (kRest != 0) monomials[i] &= monomials[kRest - 1];
  });
  runXors<kToInverseNorm>(monomials, inverse);
  repeat<18>([&](auto i) { quotients[i] = tower[i] & inverse[i % 9]; });
  runXors<kOutOfTower<Encrypt>>(quotients, x);
}

}  // namespace
}  // namespace coffer
