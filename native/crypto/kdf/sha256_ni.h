#pragma once

#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/sha2_constants.h"

namespace coffer {
namespace {

// PBKDF2's inner loop on the SHA extensions. Two chains keep the unit busy, and make the 64 bytes that one cipher
// needs.
class Sha256Ni {
 public:
  static constexpr size_t kChains = 2;

  static void iterate(const uint8_t* key, Pbkdf2Chain* chains, uint32_t rounds) {
    Digest initial, padded[2][kChains], link[kChains], sum[kChains];
    for (size_t i = 0; i < 8; ++i) initial.words[i / 4][i % 4] = kSha2Start[i] >> 32;
    Block blocks[kChains];
    for (size_t pad = 0; pad < 2; ++pad) {
      for (size_t i = 0; i < 4 * kChains; ++i)
        blocks[i / 4][i % 4] = swapBytes(load<Bytes>(key + i % 4 * 16) ^ kHmacPads[pad]);
      compress(padded[pad], initial, blocks);
    }
    for (size_t i = 0; i < 2 * kChains; ++i) {
      link[i / 2].words[i % 2] = swapBytes(load<Bytes>(chains[i / 2].link + i % 2 * 16));
      sum[i / 2].words[i % 2] = swapBytes(load<Bytes>(chains[i / 2].sum + i % 2 * 16));
    }
    for (uint32_t half = 0; half < 2 * rounds; ++half) {
      repeat<kChains>([&](auto chain) {
        blocks[chain][0] = link[chain].words[0];
        blocks[chain][1] = link[chain].words[1];
        blocks[chain][2] = Words32{0x80000000, 0, 0, 0};
        blocks[chain][3] = Words32{0, 0, 0, 8 * (64 + 32)};
      });
      compress(link, padded[half % 2][0], blocks);
      if (half % 2 == 1) repeat<2 * kChains>([&](auto i) { sum[i / 2].words[i % 2] ^= link[i / 2].words[i % 2]; });
    }
    for (size_t i = 0; i < 2 * kChains; ++i) {
      store(chains[i / 2].link + i % 2 * 16, swapBytes(as<Bytes>(link[i / 2].words[i % 2])));
      store(chains[i / 2].sum + i % 2 * 16, swapBytes(as<Bytes>(sum[i / 2].words[i % 2])));
    }
  }

 private:
  struct Digest {
    Words32 words[2];
  };
  using Block = Words32[4];

  static Words32 swapBytes(Bytes x) {
    return as<Words32>(shuffle<[](size_t i) { return i ^ 3; }>(x, x));
  }

  static Words32 twoRounds(Words32 cdgh, Words32 abef, Words32 inputs) {
    return as<Words32>(_mm_sha256rnds2_epu32(as<Register>(cdgh), as<Register>(abef), as<Register>(inputs)));
  }

  // The four message words that follow these sixteen.
  static Words32 extend(Words32 w0, Words32 w1, Words32 w2, Words32 w3) {
    const Words32 partial = as<Words32>(_mm_sha256msg1_epu32(as<Register>(w0), as<Register>(w1))) +
                            __builtin_shufflevector(w2, w3, 1, 2, 3, 4);
    return as<Words32>(_mm_sha256msg2_epu32(as<Register>(partial), as<Register>(w3)));
  }

  [[gnu::noinline, gnu::flatten]] static void compress(Digest (&out)[kChains], const Digest& state,
                                                       const Block (&blocks)[kChains]) {
    const Words32 abcd = state.words[0], efgh = state.words[1];
    Words32 abef[kChains], cdgh[kChains];
    Block messages[kChains];
    repeat<kChains>([&](auto chain) {
      abef[chain] = __builtin_shufflevector(abcd, efgh, 5, 4, 1, 0);
      cdgh[chain] = __builtin_shufflevector(abcd, efgh, 7, 6, 3, 2);
    });
    repeat<16 * kChains>([&](auto turn) {
      constexpr size_t kStep = turn / kChains, kChain = turn % kChains;
      constexpr const uint64_t* kWide = kSha2Rounds + 4 * kStep;
      constexpr Words32 kConstants = {kWide[0] >> 32, kWide[1] >> 32, kWide[2] >> 32, kWide[3] >> 32};
      const auto w = [&](size_t i) -> Words32& { return messages[kChain][(kStep + i) % 4]; };
      w(0) = kStep < 4 ? blocks[kChain][kStep % 4] : extend(w(0), w(1), w(2), w(3));
      const Words32 inputs = w(0) + kConstants;
      cdgh[kChain] = twoRounds(cdgh[kChain], abef[kChain], inputs);
      abef[kChain] = twoRounds(abef[kChain], cdgh[kChain], __builtin_shufflevector(inputs, inputs, 2, 3, 2, 3));
    });
    repeat<kChains>([&](auto chain) {
      out[chain].words[0] = abcd + __builtin_shufflevector(abef[chain], cdgh[chain], 3, 2, 7, 6);
      out[chain].words[1] = efgh + __builtin_shufflevector(abef[chain], cdgh[chain], 1, 0, 5, 4);
    });
  }
};

constexpr Pbkdf2Kernel kSha256NiKernel = {Sha256Ni::kChains, Sha256Ni::iterate};

}  // namespace
}  // namespace coffer
