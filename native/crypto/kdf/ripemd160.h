#pragma once

#include "native/crypto/simd/vector.h"

namespace coffer {
namespace {

// RIPEMD-160, for HmacLanes.
struct Ripemd160 {
  using Word = Words32;
  using State = Word[5];
  static constexpr size_t kDigestWords = 5;
  static constexpr bool kBigEndian = false;
  static constexpr uint32_t kStart[] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};

  static void start(Word (&state)[5], Word (&block)[16]) {
    Word initial[5];
    for (size_t i = 0; i < 5; ++i) initial[i] = splat<Word>(kStart[i]);
    compress(state, initial, block);
  }

  static void finish(Word (&digest)[5], const Word (&state)[5]) {
    Word block[16];
    repeat<16>([&](auto i) { block[i] = i < 5 ? digest[i % 5] : Word{}; });
    block[5] = splat<Word>(0x80);
    block[14] = splat<Word>(8 * (64 + 20));
    compress(digest, state, block);
  }

 protected:
  static constexpr size_t wordOf(size_t line, size_t step) {
    constexpr uint8_t kRho[] = {7, 4, 13, 1, 10, 6, 15, 3, 12, 0, 9, 5, 2, 14, 11, 8};
    size_t word = (line == 0 ? step : 9 * step + 5) % 16;
    for (size_t round = 0; round < step / 16; ++round) word = kRho[word];
    return word;
  }

  template <size_t Line, size_t Step>
  static void step(Word (&v)[5], const Word (&block)[16]) {
    constexpr unsigned kFunctions[] = {0x96, 0xca, 0x59, 0xe4, 0x2d};
    constexpr uint32_t kConstants[2][5] = {{0, 0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xa953fd4e},
                                           {0x50a28be6, 0x5c4dd124, 0x6d703ef3, 0x7a6d76e9, 0}};
    // By round and message word.
    constexpr uint8_t kRotations[5][16] = {{11, 14, 15, 12, 5, 8, 7, 9, 11, 13, 14, 15, 6, 7, 9, 8},
                                           {12, 13, 11, 15, 6, 9, 9, 7, 12, 15, 11, 13, 7, 8, 7, 7},
                                           {13, 15, 14, 11, 7, 7, 6, 8, 13, 14, 13, 12, 5, 5, 6, 9},
                                           {14, 11, 12, 14, 8, 6, 5, 5, 15, 12, 15, 14, 9, 9, 8, 6},
                                           {15, 12, 13, 13, 9, 5, 8, 6, 14, 11, 12, 11, 8, 6, 5, 5}};
    constexpr size_t kRound = Step / 16, kWord = wordOf(Line, Step), kTurn = 5 - Step % 5;
    Word &a = v[kTurn % 5], &b = v[(kTurn + 1) % 5], &c = v[(kTurn + 2) % 5], &d = v[(kTurn + 3) % 5];
    a += block[kWord] + kConstants[Line][kRound];
    a = rotateLeft<kRotations[kRound][kWord]>(a + logic<kFunctions[Line == 0 ? kRound : 4 - kRound]>(b, c, d)) +
        v[(kTurn + 4) % 5];
    c = rotateLeft<10>(c);
  }

  [[gnu::noinline, gnu::flatten]] static void compress(Word (&out)[5], const Word (&state)[5],
                                                       const Word (&block)[16]) {
    Word left[5], right[5];
    repeat<5>([&](auto i) { left[i] = right[i] = state[i]; });
    repeat<80>([&](auto i) {
      step<0, i>(left, block);
      step<1, i>(right, block);
    });
    repeat<5>([&](auto i) { out[i] = state[(i + 1) % 5] + left[(i + 2) % 5] + right[(i + 3) % 5]; });
  }
};

}  // namespace
}  // namespace coffer
