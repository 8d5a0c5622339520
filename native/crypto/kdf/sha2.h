#pragma once

#include "native/crypto/kdf/sha2_constants.h"
#include "native/crypto/simd/vector.h"

namespace coffer {
namespace {

// SHA-512 on 64-bit words and SHA-256 on 32-bit ones (FIPS 180-4), for HmacLanes.
template <typename W>
struct Sha2 {
  using Word = W;
  using State = Word[8];
  static constexpr size_t kDigestWords = 8;
  static constexpr bool kBigEndian = true;

  static void start(Word (&state)[8], Word (&block)[16]) {
    Word initial[8];
    for (size_t i = 0; i < 8; ++i) initial[i] = splat<Word>(kSha2Start[i] >> (64 - kBits));
    compress(state, initial, block);
  }

  static void finish(Word (&digest)[8], const Word (&state)[8]) {
    Word block[16];
    repeat<8>([&](auto i) { block[i] = digest[i], block[8 + i] = Word{}; });
    block[8] = splat<Word>(ElementOf<Word>{1} << (kBits - 1));
    block[15] = splat<Word>((16 + 8) * kBits);
    compress(digest, state, block);
  }

 protected:
  static constexpr size_t kBits = 8 * sizeof(ElementOf<Word>);
  static constexpr bool kWide = kBits == 64;
  static constexpr size_t kRounds = kWide ? 80 : 64;

  template <size_t A, size_t B, size_t C>
  static Word bigSigma(Word x) {
    return xor3(rotateRight<A>(x), rotateRight<B>(x), rotateRight<C>(x));
  }
  template <size_t A, size_t B, size_t Shift, typename V>
  static V smallSigma(V x) {
    return xor3(rotateRight<A>(x), rotateRight<B>(x), x >> Shift);
  }

  // Stops the compiler from reordering a sum, which would put terms that are known early behind those known late.
  static Word settled(Word x) {
    if constexpr (std::is_integral_v<Word>) {
      asm("" : "+r"(x));
    } else {
#if defined(__x86_64__)
      asm("" : "+v"(x));
#elif defined(__aarch64__)
      asm("" : "+w"(x));
#endif
    }
    return x;
  }

  template <size_t I>
  static void round(Word (&v)[8], Word input) {
    constexpr unsigned kChoose = 0xca, kMajority = 0xe8;
    // The variables stay put and their names move.
    constexpr size_t kA = 16 - I;
    const Word a = v[kA % 8], b = v[(kA + 1) % 8], c = v[(kA + 2) % 8];
    const Word e = v[(kA + 4) % 8], f = v[(kA + 5) % 8], g = v[(kA + 6) % 8];
    Word &d = v[(kA + 3) % 8], &h = v[(kA + 7) % 8];
    const Word early = settled(h + input);
    const Word sum = settled(early + logic<kChoose>(e, f, g));
    const Word t1 = settled(sum + (kWide ? bigSigma<14, 18, 41 % kBits>(e) : bigSigma<6, 11, 25>(e)));
    d += t1;
    const Word t2 =
        logic<kMajority>(a, b, c) + (kWide ? bigSigma<28, 34 % kBits, 39 % kBits>(a) : bigSigma<2, 13, 22>(a));
    h = t1 + settled(t2);
  }

  template <size_t I>
  static void extend(Word (&w)[16]) {
    const Word older = w[(I + 1) % 16], newer = w[(I + 14) % 16];
    w[I] += w[(I + 9) % 16] + (kWide ? smallSigma<1, 8, 7>(older) : smallSigma<7, 18, 3>(older)) +
            (kWide ? smallSigma<19, 61 % kBits, 6>(newer) : smallSigma<17, 19, 10>(newer));
  }

  [[gnu::noinline, gnu::flatten]] static void compress(Word (&out)[8], const Word (&state)[8],
                                                       const Word (&block)[16]) {
    const auto constant = [](size_t i) { return static_cast<ElementOf<Word>>(kSha2Rounds[i] >> (64 - kBits)); };
    Word v[8], w[16];
    repeat<8>([&](auto i) { v[i] = state[i]; });
    repeat<16>([&](auto i) { w[i] = block[i]; });
    for (size_t first = 0; first < kRounds - 16; first += 16) {
      repeat<16>([&](auto i) {
        round<i>(v, w[i] + constant(first + i));
        extend<i>(w);
      });
    }
    repeat<16>([&](auto i) { round<i>(v, w[i] + constant(kRounds - 16 + i)); });
    repeat<8>([&](auto i) { out[i] = state[i] + v[i]; });
  }
};

}  // namespace
}  // namespace coffer
