#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/bytes.h"

// Twofish with a 256-bit key. The state is sliced into words for the additions and rotations, and into bytes for g.
namespace coffer {
namespace {

// The fixed permutations q0 and q1, from their 4-bit boxes; the first entry of a box is its highest digit.
constexpr ByteTable twofishPermutation(uint64_t t0, uint64_t t1, uint64_t t2, uint64_t t3) {
  const auto half = [](unsigned a, unsigned b, uint64_t boxA, uint64_t boxB) {
    const unsigned mixedB = (a ^ b >> 1 ^ b << 3 ^ a << 3) % 16;
    return static_cast<unsigned>((boxB >> (60 - 4 * mixedB)) % 16 * 16 + (boxA >> (60 - 4 * (a ^ b))) % 16);
  };
  return tabulate([&](unsigned x) {
    const unsigned middle = half(x / 16, x % 16, t0, t1);
    return half(middle % 16, middle / 16, t2, t3);
  });
}

constexpr ByteTable kTwofishQ[2] = {
    twofishPermutation(0x817d6f320b59eca4, 0xecb81235f4a6709d, 0xba5e6d90c8f32471, 0xd7f4126e9b3085ca),
    twofishPermutation(0x28bdf76e31940ac5, 0x1e2b4c376da5f908, 0x4c75169a0ed82b3f, 0xb951c3de647f208a),
};

class Twofish {
 public:
  using Batch = Bytes[16];

  void expandKey(const uint8_t* key) {
    constexpr uint8_t kReedSolomon[4][8] = {{0x01, 0xa4, 0x55, 0x87, 0x5a, 0x58, 0xdb, 0x9e},
                                            {0xa4, 0x56, 0x82, 0xf3, 0x1e, 0xc6, 0x68, 0xe5},
                                            {0x02, 0xa1, 0xfc, 0xc1, 0x47, 0xae, 0x3d, 0x19},
                                            {0xa4, 0x55, 0x87, 0x5a, 0x58, 0xdb, 0x9e, 0x03}};
    uint8_t evenWords[4][4], oddWords[4][4], sboxWords[4][4] = {};
    for (size_t word = 0; word < 4; ++word) {
      for (size_t byte = 0; byte < 4; ++byte) {
        evenWords[word][byte] = key[8 * word + byte];
        oddWords[word][byte] = key[8 * word + 4 + byte];
        for (size_t i = 0; i < 8; ++i) {
          sboxWords[3 - word][byte] ^= fieldProduct(key[8 * word + i], kReedSolomon[byte][i], 0x14d);
        }
      }
    }
    // The specification's h is g under other S-boxes.
    for (uint32_t parity = 0; parity < 2; ++parity) {
      makeSboxes(parity == 0 ? evenWords : oddWords);
      for (uint32_t i = parity; i < kSubkeys; i += 2) {
        Word word = {splat<Words32>(i * 0x01010101)}, unused = {};
        g(word, unused);
        keys_[i] = word[0][0];
      }
    }
    for (size_t i = 0; i < kSubkeys; i += 2) {
      const uint32_t odd = rotateLeft<8>(keys_[i + 1]);
      keys_[i] += odd;
      keys_[i + 1] = rotateLeft<9>(keys_[i] + odd);
    }
    makeSboxes(sboxWords);
  }

  void encrypt(Batch& blocks) const { run<true>(blocks); }
  void decrypt(Batch& blocks) const { run<false>(blocks); }

 private:
  static constexpr size_t kRounds = 16;
  static constexpr unsigned kMdsPolynomial = 0x169;
  static constexpr size_t kSubkeys = 8 + 2 * kRounds;
  // One of the four words of every block in a batch.
  using Word = Words32[4];

  // Each entry is stored divided by 4 in the field of the MDS matrix, as mix() wants it.
  void makeSboxes(const uint8_t (&words)[4][4]) {
    constexpr uint8_t kWhichQ[4][5] = {{1, 1, 0, 0, 1}, {0, 1, 1, 0, 0}, {0, 0, 0, 1, 1}, {1, 0, 1, 1, 0}};
    for (size_t byte = 0; byte < 4; ++byte) {
      uint8_t entries[256];
      for (size_t x = 0; x < 256; ++x) entries[x] = x;
      for (size_t stage = 0; stage < 5; ++stage) {
        const uint8_t keyByte = stage < 4 ? words[3 - stage][byte] : 0;
        for (uint8_t* part = entries; part < entries + 256; part += kVectorBytes) {
          store(part, lookUp(kTwofishQ[kWhichQ[byte][stage]], load<Bytes>(part)) ^ keyByte);
        }
      }
      for (uint8_t* part = entries; part < entries + 256; part += kVectorBytes) {
        constexpr unsigned kQuarter = 0x5a;
        store(part, multiply<kQuarter, kMdsPolynomial>(load<Bytes>(part)));
      }
      sboxes_[byte] = tabulate([&](unsigned x) { return entries[x]; });
    }
  }

  // The MDS matrix times 4. Its entries 01, 5b and ef become 4, 5 and 7, which take only doublings and share their top
  // bit.
  static void mix(Bytes (&x)[4]) {
    constexpr auto kDouble = doubledWithOffset<kMdsPolynomial>;
    // Doubling this gives the offset of the second doubling, once that of the first has been taken away.
    constexpr uint8_t kCancelOffsets = kMdsPolynomial % 256 ^ 0x80;
    const Bytes inner = x[1] ^ x[2], outer = x[0] ^ x[3], sum = inner ^ outer;
    const Bytes twice = kDouble(sum) ^ kCancelOffsets;
    const Bytes mixed[] = {xor3(kDouble(twice ^ x[1]), sum, x[0]), xor3(kDouble(twice ^ inner), sum, x[3]),
                           xor3(kDouble(twice ^ outer), sum, x[2]), xor3(kDouble(xor3(twice, x[0], x[2])), sum, x[1])};
    repeat<4>([&](auto i) { x[i] = mixed[i]; });
  }

  // Gives vector i byte i of every word.
  static void sliceBytes(Bytes (&x)[4], const Word& word) {
#if defined(__SSSE3__) || defined(COFFER_NEON)
    Word grouped;
    repeat<4>([&](auto i) {
      const auto bytes = as<Bytes>(word[i]);
      grouped[i] =
          as<Words32>(shuffle<[](size_t at) { return at - at % 16 + at % 4 * 4 + at % 16 / 4; }>(bytes, bytes));
    });
    zip<2>(grouped);
    repeat<4>([&](auto i) { x[i] = as<Bytes>(grouped[i]); });
#else
    repeat<4>([&](auto i) { x[i] = as<Bytes>(word[i]); });
    zip<4>(x);
#endif
  }

  // The specification's g of `first`, and of `second` rotated left by 8 bits.
  void g(Word& first, Word& second) const {
    Bytes sliced[2][4], x[2][4];
    sliceBytes(sliced[0], first);
    sliceBytes(sliced[1], second);
    repeat<4>([&](auto i) {
      Bytes pair[] = {sliced[0][i], sliced[1][(i + 3) % 4]};
      lookUpEach(sboxes_[i], pair);
      x[0][i] = pair[0];
      x[1][i] = pair[1];
    });
    repeat<2>([&](auto which) {
      auto& bytes = x[which];
      auto& words = which == 0 ? first : second;
      mix(bytes);
      zip<2>(bytes);
      repeat<4>([&](auto i) { words[i] = as<Words32>(bytes[i]); });
    });
  }

  template <bool Encrypt>
  void run(Batch& blocks) const {
    Word a, b, c, d;
    const uint32_t* whitening = keys_ + (Encrypt ? 0 : 4);
    repeat<4>([&](auto i) {
      Words32 group[4];
      repeat<4>([&](auto j) { group[j] = as<Words32>(blocks[4 * i + j]); });
      zip<2>(group);
      a[i] = group[0] ^ whitening[0], b[i] = group[1] ^ whitening[1];
      c[i] = group[2] ^ whitening[2], d[i] = group[3] ^ whitening[3];
    });
    for (size_t round = 0; round < kRounds; ++round) {
      const uint32_t* key = keys_ + 8 + 2 * (Encrypt ? round : kRounds - 1 - round);
      Word fromA, fromB;
      repeat<4>([&](auto i) { fromA[i] = a[i], fromB[i] = b[i]; });
      g(fromA, fromB);
      repeat<4>([&](auto i) {
        const Words32 sum = fromA[i] + fromB[i];
        const Words32 forC = sum + key[0], forD = sum + fromB[i] + key[1];
        const Words32 nextA = Encrypt ? rotateRight<1>(c[i] ^ forC) : rotateLeft<1>(c[i]) ^ forC;
        const Words32 nextB = Encrypt ? rotateLeft<1>(d[i]) ^ forD : rotateRight<1>(d[i] ^ forD);
        c[i] = a[i], d[i] = b[i];
        a[i] = nextA, b[i] = nextB;
      });
    }
    whitening = keys_ + (Encrypt ? 4 : 0);
    repeat<4>([&](auto i) {
      Words32 group[] = {c[i] ^ whitening[0], d[i] ^ whitening[1], a[i] ^ whitening[2], b[i] ^ whitening[3]};
      zip<2>(group);
      repeat<4>([&](auto j) { blocks[4 * i + j] = as<Bytes>(group[j]); });
    });
  }

  ByteTable sboxes_[4];
  uint32_t keys_[kSubkeys];
};

}  // namespace
}  // namespace coffer
