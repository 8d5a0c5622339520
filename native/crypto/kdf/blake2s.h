#pragma once

#include "native/crypto/kdf/sha2_constants.h"
#include "native/crypto/simd/vector.h"

namespace coffer {
namespace {

// The message order of each round, from the highest digit.
constexpr uint64_t kBlake2Orders[] = {0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194, 0x7931dcbe265a40f8,
                                      0x905724afe1bc683d, 0x2c6a0b834d75fe19, 0xc51fed4a0763928b, 0xdb7ec13950f4862a,
                                      0x6fe9b308c2d714a5, 0xa2847615fb9e3cd0};

// BLAKE2s-256 (RFC 7693), for HmacLanes.
struct Blake2s {
  using Word = Words32;
  using State = Word[8];
  static constexpr size_t kDigestWords = 8;
  static constexpr bool kBigEndian = false;

  static void start(Word (&state)[8], Word (&block)[16]) {
    constexpr uint32_t kUnkeyed32ByteDigest = 0x01010020;
    Word initial[8];
    for (size_t i = 0; i < 8; ++i) initial[i] = startWord(i);
    initial[0] ^= kUnkeyed32ByteDigest;
    compress(state, initial, block, 64, false);
  }

  static void finish(Word (&digest)[8], const Word (&state)[8]) {
    Word block[16];
    repeat<8>([&](auto i) { block[i] = digest[i], block[8 + i] = Word{}; });
    compress(digest, state, block, 64 + 32, true);
  }

 private:
  static Word startWord(size_t i) { return splat<Word>(kSha2Start[i] >> 32); }

  template <size_t First, size_t Second>
  static void halfMix(Word& a, Word& b, Word& c, Word& d, Word input) {
    a = a + input + b;
    d = rotateRight<First>(d ^ a);
    c += d;
    b = rotateRight<Second>(b ^ c);
  }

  [[gnu::noinline, gnu::flatten]] static void compress(Word (&out)[8], const Word (&state)[8], const Word (&block)[16],
                                                       uint32_t bytesSoFar, bool last) {
    Word v[16];
    repeat<8>([&](auto i) { v[i] = state[i], v[8 + i] = startWord(i); });
    v[12] ^= bytesSoFar;
    if (last) v[14] = ~v[14];
#if !defined(__AVX512BW__)
#pragma GCC unroll 10
#endif
    for (const uint64_t order : kBlake2Orders) {
      repeat<8>([&](auto i) {
        // Four columns, then four diagonals.
        const auto at = [&](size_t row) -> Word& { return v[4 * row + (i + i / 4 * row) % 4]; };
        halfMix<16, 12>(at(0), at(1), at(2), at(3), block[(order >> (60 - 8 * i)) % 16]);
        halfMix<8, 7>(at(0), at(1), at(2), at(3), block[(order >> (56 - 8 * i)) % 16]);
      });
    }
    repeat<8>([&](auto i) { out[i] = xor3(state[i], v[i], v[8 + i]); });
  }
};

}  // namespace
}  // namespace coffer
