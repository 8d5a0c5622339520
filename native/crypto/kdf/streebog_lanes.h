#pragma once

#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/streebog_constants.h"
#include "native/crypto/simd/gost_logarithms.h"

// PBKDF2's inner loop over Streebog-512 (RFC 6986), with one chain in each lane and no address that depends on data.
//
// Vector i holds word i. Each of its bytes is the low half of a 16-bit element, whose high half carries the cipher's
// state while the low one carries its key schedule. Bytes stay in the form (u, v) that the S-box starts from.
namespace coffer {
namespace {

constexpr struct StreebogTables {
  // By word, by byte of the result, and by what the S-box yields: the part of its output that i gives, or j.
  // Each is repeated for every lane, since a plain load is a little cheaper than a broadcast.
  alignas(kVectorBytes) uint8_t shares[8][8][2][kVectorBytes] = {};
  uint8_t iPartOfRatio[16] = {}, iPartOfSubfield[16] = {};
  uint16_t rounds[kStreebogRoundCount][8][8] = {};

  constexpr StreebogTables() {
    const GostTables& gost = kGostTables;
    const unsigned iPartOfA = gost.outputs.of[gost.ofJ[0]] % 16;
    const unsigned offset = gost.intoSubfield[iPartOfA];
    for (unsigned n = 0; n < 16; ++n) {
      iPartOfRatio[n] = gost.outputs.of[gost.ofRatio[n] ^ kGostPi[0]];
      iPartOfSubfield[n] = gost.outputs.of[gost.ofSubfield[n]] ^ iPartOfA;
      for (size_t word = 0; word < 8; ++word) {
        const uint64_t fromI = linear(word, kGostPi[gost.intoSubfield[n ^ iPartOfA]]);
        const uint64_t fromJ = linear(word, gost.ofJ[n] ^ kGostPi[offset]);
        for (size_t byte = 0; byte < 8; ++byte) {
          for (size_t at = n; at < kVectorBytes; at += kLaneBytes) {
            shares[word][byte][0][at] = paired(fromI, byte);
            shares[word][byte][1][at] = paired(fromJ, byte);
          }
        }
      }
    }
    for (size_t round = 0; round < kStreebogRoundCount; ++round) {
      for (size_t i = 0; i < 64; ++i) rounds[round][i / 8][i % 8] = paired(kStreebogRounds[round][i / 8], i % 8);
    }
  }

  static constexpr uint8_t paired(uint64_t word, size_t byte) { return kGostTables.inputs.of[word >> 8 * byte & 255]; }
  static constexpr uint64_t linear(size_t word, unsigned byte) {
    uint64_t image = 0;
    for (size_t bit = 0; bit < 8; ++bit) image ^= (byte >> bit & 1) * kStreebogMatrix[63 - 8 * word - bit];
    return image;
  }
} kStreebogTables;

class StreebogLanes {
 public:
  static void iterate(const uint8_t* key, Pbkdf2Chain* chains, uint32_t rounds) {
    const auto gather = [](Block& block, const uint8_t* first, size_t stride, uint8_t pad) {
      for (size_t i = 0; i < 8; ++i) {
        Words64 words{};
        for (size_t lane = 0; lane < kLanes; ++lane) words[2 * lane] = load<uint64_t>(first + lane * stride + 8 * i);
        block[i] = spread(as<Words64>(as<Bytes>(words) ^ pad));
      }
    };
    Block padded[2] = {}, checksums[2], link, sum;
    for (size_t pad = 0; pad < 2; ++pad) {
      gather(checksums[pad], key, 0, kHmacPads[pad]);
      compress(padded[pad], 0, checksums[pad]);
    }
    auto* bytes = reinterpret_cast<uint8_t*>(chains);
    gather(link, bytes + offsetof(Pbkdf2Chain, link), sizeof(Pbkdf2Chain), 0);
    gather(sum, bytes + offsetof(Pbkdf2Chain, sum), sizeof(Pbkdf2Chain), 0);
    for (uint32_t half = 0; half < 2 * rounds; ++half) {
      finish(link, padded[half % 2], checksums[half % 2]);
      if (half % 2 == 1) repeat<8>([&](auto i) { sum[i] ^= link[i]; });
    }
    for (size_t lane = 0; lane < kLanes; ++lane) {
      for (size_t i = 0; i < 8; ++i) {
        store<uint64_t>(chains[lane].link + 8 * i, packed(link[i])[2 * lane]);
        store<uint64_t>(chains[lane].sum + 8 * i, packed(sum[i])[2 * lane]);
      }
    }
  }

 private:
  using Word [[gnu::vector_size(kVectorBytes)]] = uint16_t;
  using Block = Word[8];

  // From the first half of each lane, and back.
  static Word spread(Words64 words) {
    const Bytes pairs = kGostInputPairs(as<Bytes>(words));
    return as<Word>(shuffle<[](size_t i) { return i - i % 16 + i % 16 / 2; }>(pairs, pairs)) & 255;
  }
  static Words64 packed(Word word) {
    static constexpr AffineMap kUnpair([](unsigned pair) { return GostTables::inputOf(pair % 16, pair / 16); });
    const Bytes bytes = kUnpair(as<Bytes>(word));
    return as<Words64>(shuffle<[](size_t i) { return i - i % 16 + i % 8 * 2; }>(bytes, bytes));
  }

  // Replaces `digest` with the hash of `first`, which gave `state`, followed by `digest`.
  static void finish(Block& digest, const Block& state, const Block& first) {
    const Block padding = {spread(splat<Words64>(1))}, length = {spread(splat<Words64>(1024))};
    Block second, checksum;
    // The sum of all blocks modulo 2^512. The padding is the first carry.
    Words64 carry = splat<Words64>(1);
    for (size_t i = 0; i < 8; ++i) {
      const Words64 a = packed(first[i]), b = packed(digest[i]), sum = a + b + carry;
      carry = ((a & b) | ((a | b) & ~sum)) >> 63;
      checksum[i] = spread(sum);
      second[i] = digest[i];
      digest[i] = state[i];
    }
    compress(digest, 512, second);
    compress(digest, 1024, padding);
    compress(digest, 0, length);
    compress(digest, 0, checksum);
  }

  // The RFC's g.
  [[gnu::noinline, gnu::flatten]] static void compress(Block& hash, uint64_t bitsSoFar, const Block& block) {
    static constexpr uint16_t kNothing[8][8] = {};
    Block both;
    repeat<8>([&](auto i) { both[i] = hash[i]; });
    both[0] ^= spread(splat<Words64>(bitsSoFar));
    advance(both, kNothing);
    repeat<8>([&](auto i) { both[i] = (both[i] & 255) | block[i] << 8; });
    for (const auto& constant : kStreebogTables.rounds) advance(both, constant);
    repeat<8>([&](auto i) { hash[i] ^= block[i] ^ (both[i] & 255) ^ both[i] >> 8; });
  }

  // The state becomes LPS(state ^ key), and the key LPS(key ^ constant).
  static void advance(Block& both, const uint16_t (&constant)[8][8]) {
    const StreebogTables& t = kStreebogTables;
    Bytes iParts[8], js[8];
    repeat<8>([&](auto word) {
      const Bytes pair = as<Bytes>(both[word] ^ both[word] << 8) ^ loadLanes(constant[word]);
      const auto [ratio, j] = gostLogarithms(pair);
      iParts[word] = lookUpNibble(t.iPartOfRatio, ratio) ^ lookUpBelow16(t.iPartOfSubfield, pair);
      js[word] = j;
    });
    Block sums = {};
#pragma GCC unroll 1
    for (size_t word = 0; word < 8; ++word) {
      repeat<8>([&](auto byte) {
        const auto share = [&](size_t part) { return load<Bytes>(t.shares[word][byte][part]); };
        sums[byte] ^= as<Word>(lookUpNibble(share(0), iParts[word]) ^ lookUpNibble(share(1), js[word]));
      });
    }
    zip<3>(sums);
    repeat<8>([&](auto i) { both[i] = sums[i]; });
  }
};

constexpr Pbkdf2Kernel kStreebogLanesKernel = {kLanes, StreebogLanes::iterate};

}  // namespace
}  // namespace coffer
