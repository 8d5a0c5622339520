#pragma once

#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/kdf/sha2_constants.h"

namespace coffer {
namespace {

// PBKDF2's inner loop on the SHA-256 instructions of x86 or ARM. Two chains keep the unit busy, and make the 64 bytes
// that one cipher needs.
class Sha256Instructions {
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

#if defined(__SHA__)
  // These instructions want the state as FEBA and HGDC.
  static Digest arranged(const Digest& state) {
    return {__builtin_shufflevector(state.words[0], state.words[1], 5, 4, 1, 0),
            __builtin_shufflevector(state.words[0], state.words[1], 7, 6, 3, 2)};
  }
  static Digest restored(const Digest& state) {
    return {__builtin_shufflevector(state.words[0], state.words[1], 3, 2, 7, 6),
            __builtin_shufflevector(state.words[0], state.words[1], 1, 0, 5, 4)};
  }

  static void fourRounds(Digest& state, Words32 inputs) {
    const auto twoRounds = [](Words32 cdgh, Words32 abef, Words32 two) {
      return as<Words32>(_mm_sha256rnds2_epu32(as<Register>(cdgh), as<Register>(abef), as<Register>(two)));
    };
    state.words[1] = twoRounds(state.words[1], state.words[0], inputs);
    state.words[0] = twoRounds(state.words[0], state.words[1], __builtin_shufflevector(inputs, inputs, 2, 3, 2, 3));
  }

  // The four message words that follow these sixteen.
  static Words32 extend(Words32 w0, Words32 w1, Words32 w2, Words32 w3) {
    const Words32 partial = as<Words32>(_mm_sha256msg1_epu32(as<Register>(w0), as<Register>(w1))) +
                            __builtin_shufflevector(w2, w3, 1, 2, 3, 4);
    return as<Words32>(_mm_sha256msg2_epu32(as<Register>(partial), as<Register>(w3)));
  }
#else
  static Digest arranged(const Digest& state) { return state; }
  static Digest restored(const Digest& state) { return state; }

  static void fourRounds(Digest& state, Words32 inputs) {
    const Words32 abcd = state.words[0], efgh = state.words[1];
    state = {vsha256hq_u32(abcd, efgh, inputs), vsha256h2q_u32(efgh, abcd, inputs)};
  }

  static Words32 extend(Words32 w0, Words32 w1, Words32 w2, Words32 w3) {
    return vsha256su1q_u32(vsha256su0q_u32(w0, w1), w2, w3);
  }
#endif

  [[gnu::noinline, gnu::flatten]] static void compress(Digest (&out)[kChains], const Digest& state,
                                                       const Block (&blocks)[kChains]) {
    const Digest before = state;
    Digest working[kChains];
    Block messages[kChains];
    repeat<kChains>([&](auto chain) { working[chain] = arranged(before); });
    repeat<16 * kChains>([&](auto turn) {
      constexpr size_t kStep = turn / kChains, kChain = turn % kChains;
      constexpr const uint64_t* kWide = kSha2Rounds + 4 * kStep;
      constexpr Words32 kConstants = {kWide[0] >> 32, kWide[1] >> 32, kWide[2] >> 32, kWide[3] >> 32};
      const auto w = [&](size_t i) -> Words32& { return messages[kChain][(kStep + i) % 4]; };
      w(0) = kStep < 4 ? blocks[kChain][kStep % 4] : extend(w(0), w(1), w(2), w(3));
      fourRounds(working[kChain], w(0) + kConstants);
    });
    repeat<kChains>([&](auto chain) {
      const Digest after = restored(working[chain]);
      out[chain] = {before.words[0] + after.words[0], before.words[1] + after.words[1]};
    });
  }
};

constexpr Pbkdf2Kernel kSha256InstructionsKernel = {Sha256Instructions::kChains, Sha256Instructions::iterate};

}  // namespace
}  // namespace coffer
