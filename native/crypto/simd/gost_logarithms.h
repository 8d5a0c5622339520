#pragma once

#include "native/crypto/simd/gost_sbox.h"

// The GOST permutation in two thirds of the instructions that lookUp() takes, by way of its hidden structure.
//
// GF(2^8) modulo 0x11d has the subfield GF(16), whose nonzero elements are the powers of b = a^17, where a = 2. Each
// other byte is a^i b^j with 0 < i < 17 and j < 15, and its image is the sum of a function of i and one of j, which lie
// in complementary subspaces. Written as u + va with u and v in the subfield, a byte has an i that depends only on u/v.
// So logarithms of nibbles lead from (u, v) to (i, j) and back. The subfield itself, where v = 0, has a table of its
// own.
namespace coffer {
namespace {

// A byte written as two nibbles in another basis.
struct NibblePairs {
  uint8_t of[256];
  template <typename ByteOf>
  explicit constexpr NibblePairs(ByteOf byteOf) : of() {
    for (unsigned pair = 0; pair < 256; ++pair) of[byteOf(pair % 16, pair / 16)] = pair;
  }
};

constexpr struct GostTables {
  // As the logarithm of zero, this keeps its top bit through every sum below, so that look-ups give 0.
  static constexpr uint8_t kAbsent = 0xd0;

  static constexpr uint8_t times(unsigned x, unsigned y) { return fieldProduct(x, y, 0x11d); }
  // In the basis 1, b, b^2, b^3.
  static constexpr uint8_t inSubfield(unsigned nibble) {
    constexpr unsigned kB = 0x98;
    return nibble == 0 ? 0 : nibble % 2 ^ times(inSubfield(nibble / 2), kB);
  }

  static constexpr uint8_t inputOf(unsigned u, unsigned v) { return inSubfield(u) ^ times(inSubfield(v), 2); }

  // Inputs as (u, v), and outputs as (what i gives, what j gives).
  NibblePairs inputs{inputOf};
  NibblePairs outputs{[](unsigned i, unsigned j) { return kGostPi[0] ^ (i % 4 << 1 | i / 4 << 4) ^ inSubfield(j); }};
  uint8_t logU[16] = {0x40}, logV[16] = {kAbsent}, jOverV[16] = {}, ofRatio[16] = {}, ofJ[16] = {}, ofSubfield[16] = {};
  uint8_t jOfOutput[16] = {kAbsent}, termLogs[2][16] = {}, terms[2][16] = {}, intoSubfield[16] = {};

  constexpr GostTables() {
    uint8_t powers[255] = {1};
    for (unsigned n = 1; n < 255; ++n) powers[n] = times(powers[n - 1], 2);
    for (unsigned j = 0; j < 15; ++j) {
      logU[inputs.of[powers[17 * j]]] = logV[inputs.of[powers[17 * j]]] = j;
      terms[0][j] = powers[17 * j];
      terms[1][j] = powers[17 * j + 1];
      ofJ[j] = kGostPi[terms[1][j]];
      jOfOutput[outputs.of[ofJ[j]] / 16] = j;
    }
    for (unsigned u = 0; u < 16; ++u) {
      ofSubfield[u] = kGostPi[inSubfield(u)];
      intoSubfield[outputs.of[ofSubfield[u]]] = inSubfield(u);
    }
    for (unsigned i = 1; i < 17; ++i) {
      const unsigned u = inputs.of[powers[i]] % 16, v = inputs.of[powers[i]] / 16, image = kGostPi[powers[i]];
      termLogs[0][outputs.of[image] % 16] = logV[u];
      termLogs[1][outputs.of[image] % 16] = logV[v];
      if (u == 0) continue;
      const unsigned ratio = (15 + logV[v] - logU[u]) % 15;
      jOverV[ratio] = (15 - logV[v]) % 15;
      ofRatio[ratio] = image ^ ofJ[0];
    }
  }
} kGostTables;

inline Bytes smaller(Bytes a, Bytes b) { return a < b ? a : b; }
inline Bytes sumModulo15(Bytes a, Bytes b) { return smaller(a + b, a + b - 15); }

// Gives 0 where the high nibble is not.
inline Bytes lookUpBelow16(const uint8_t* row, Bytes x) {
#if defined(__SSSE3__)
  x = as<Bytes>(COFFER_INTRINSIC(adds_epu8)(as<Register>(x), as<Register>(splat<Bytes>(0x70))));
#endif
  return lookUpNibble(row, x);
}

constexpr AffineMap kGostInputPairs([](unsigned byte) { return kGostTables.inputs.of[byte]; });

struct GostLogarithms {
  // Of v/u, which stands for i. Absent where u or v is 0.
  Bytes ratio;
  // Absent where v is 0.
  Bytes j;
};

inline GostLogarithms gostLogarithms(Bytes pair) {
  const Bytes logV = lookUpNibble(kGostTables.logV, pair >> 4);
  const Bytes difference = logV - lookUpNibble(kGostTables.logU, pair & 15),
              ratio = smaller(difference, difference + 15);
  return {ratio, sumModulo15(logV, lookUpNibble(kGostTables.jOverV, ratio))};
}

}  // namespace
}  // namespace coffer
