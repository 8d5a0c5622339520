#pragma once

#include "native/crypto/ciphers/serpent_circuits.h"
#include "native/crypto/kernels.h"
#include "native/crypto/simd/vector.h"

// Serpent in its bit-sliced form, with one 32-bit word of each block in each of four vectors.
namespace coffer {
namespace {

constexpr uint8_t kSerpentSboxes[8][16] = {
    {3, 8, 15, 1, 10, 6, 5, 11, 14, 13, 4, 2, 7, 0, 9, 12}, {15, 12, 2, 7, 9, 0, 5, 10, 1, 11, 14, 8, 6, 13, 3, 4},
    {8, 6, 7, 9, 3, 12, 10, 15, 13, 1, 14, 4, 0, 11, 5, 2}, {0, 15, 11, 8, 12, 9, 6, 3, 13, 1, 2, 4, 10, 7, 5, 14},
    {1, 15, 8, 3, 12, 0, 11, 6, 2, 5, 4, 10, 9, 14, 7, 13}, {15, 5, 2, 11, 4, 10, 9, 12, 0, 3, 14, 8, 13, 6, 7, 1},
    {7, 2, 12, 5, 8, 4, 6, 11, 14, 9, 1, 15, 13, 3, 10, 0}, {1, 13, 15, 0, 14, 8, 2, 11, 7, 4, 12, 10, 9, 3, 5, 6},
};

constexpr unsigned serpentTruthTable(size_t box, bool inverse, size_t outputBit) {
  unsigned table = 0;
  for (unsigned x = 0; x < 16; ++x) {
    const unsigned y = kSerpentSboxes[box][x];
    table |= inverse ? (x >> outputBit & 1) << y : (y >> outputBit & 1) << x;
  }
  return table;
}

template <size_t Box, bool Inverse>
constexpr bool circuitMatchesTable() {
  uint32_t bits[] = {0xaaaa, 0xcccc, 0xf0f0, 0xff00};
  runSerpentCircuit<Box, Inverse>(bits);
  for (size_t bit = 0; bit < 4; ++bit) {
    if (bits[bit] % 0x10000 != serpentTruthTable(Box, Inverse, bit)) return false;
  }
  return true;
}

class Serpent {
  // Independent groups of four vectors hide the latency of a round, as far as there are registers for them.
  static constexpr size_t kGroups = kLanes == 4 ? 4 : 2;

 public:
  using Batch = Bytes[4 * kGroups];

  void expandKey(const uint8_t* key) {
    constexpr uint32_t kGoldenRatio = 0x9e3779b9;
    uint32_t words[8 + 4 * (kRounds + 1)];
    __builtin_memcpy(words, key, kCipherKeyBytes);
    for (uint32_t i = 0; i < 4 * (kRounds + 1); ++i) {
      words[i + 8] = rotateLeft<11>(words[i] ^ words[i + 3] ^ words[i + 5] ^ words[i + 7] ^ kGoldenRatio ^ i);
    }
    __builtin_memcpy(keys_, words + 8, sizeof keys_);
    repeat<8>([&](auto box) {
      for (size_t round = (11 - box) % 8; round <= kRounds; round += 8) substitute<box, false>(keys_[round]);
    });
  }

  void encrypt(Batch& blocks) const {
    Words32 groups[kGroups][4];
    slice(blocks, groups);
    for (size_t first = 0; first < kRounds; first += 8) {
      repeat<8>([&](auto box) {
        repeat<kGroups>([&](auto group) {
          addKey(groups[group], first + box);
          substitute<decltype(box){}, false>(groups[group]);
        });
        if (box < 7 || first + 8 < kRounds) repeat<kGroups>([&](auto group) { diffuse(groups[group]); });
      });
    }
    repeat<kGroups>([&](auto group) { addKey(groups[group], kRounds); });
    unslice(groups, blocks);
  }

  void decrypt(Batch& blocks) const {
    Words32 groups[kGroups][4];
    slice(blocks, groups);
    repeat<kGroups>([&](auto group) { addKey(groups[group], kRounds); });
    for (size_t end = kRounds; end > 0; end -= 8) {
      repeat<8>([&](auto step) {
        if (step > 0 || end < kRounds) repeat<kGroups>([&](auto group) { undiffuse(groups[group]); });
        repeat<kGroups>([&](auto group) {
          substitute<7 - decltype(step){}, true>(groups[group]);
          addKey(groups[group], end - 1 - step);
        });
      });
    }
    unslice(groups, blocks);
  }

 private:
  static constexpr size_t kRounds = 32;

  static void slice(const Batch& blocks, Words32 (&groups)[kGroups][4]) {
    repeat<4 * kGroups>([&](auto i) { groups[i / 4][i % 4] = as<Words32>(blocks[i]); });
    repeat<kGroups>([&](auto group) { zip<2>(groups[group]); });
  }

  static void unslice(Words32 (&groups)[kGroups][4], Batch& blocks) {
    repeat<kGroups>([&](auto group) { zip<2>(groups[group]); });
    repeat<4 * kGroups>([&](auto i) { blocks[i] = as<Bytes>(groups[i / 4][i % 4]); });
  }

  template <size_t Box, bool Inverse, typename V>
  static void substitute(V (&x)[4]) {
    static_assert(circuitMatchesTable<Box, Inverse>());
#if defined(__AVX512BW__)
    // Each output bit is a function of the three low inputs, corrected by another where the top input is set.
    const V a = x[0], b = x[1], c = x[2], d = x[3];
    repeat<4>([&](auto bit) {
      constexpr unsigned kTable = serpentTruthTable(Box, Inverse, bit);
      constexpr unsigned kXorWhereSet = 0x6c;
      x[bit] = logic<kXorWhereSet>(d, logic<kTable % 256>(c, b, a), logic<(kTable ^ kTable / 256) % 256>(c, b, a));
    });
#else
    runSerpentCircuit<Box, Inverse>(x);
#endif
  }

  void addKey(Words32 (&x)[4], size_t round) const {
    repeat<4>([&](auto i) { x[i] ^= keys_[round][i]; });
  }

  static void diffuse(Words32 (&x)[4]) {
    x[0] = rotateLeft<13>(x[0]);
    x[2] = rotateLeft<3>(x[2]);
    x[1] = rotateLeft<1>(xor3(x[1], x[0], x[2]));
    x[3] = rotateLeft<7>(xor3(x[3], x[2], x[0] << 3));
    x[0] = rotateLeft<5>(xor3(x[0], x[1], x[3]));
    x[2] = rotateLeft<22>(xor3(x[2], x[3], x[1] << 7));
  }

  static void undiffuse(Words32 (&x)[4]) {
    x[2] = xor3(rotateRight<22>(x[2]), x[3], x[1] << 7);
    x[0] = xor3(rotateRight<5>(x[0]), x[1], x[3]);
    x[3] = xor3(rotateRight<7>(x[3]), x[2], x[0] << 3);
    x[1] = xor3(rotateRight<1>(x[1]), x[0], x[2]);
    x[2] = rotateRight<3>(x[2]);
    x[0] = rotateRight<13>(x[0]);
  }

  uint32_t keys_[kRounds + 1][4];
};

}  // namespace
}  // namespace coffer
