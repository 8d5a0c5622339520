#pragma once

#include "native/crypto/kdf/sha2.h"

namespace coffer {
namespace {

// SHA-512 of one chain, for HmacLanes. Integer instructions have less latency than vector ones, so this is done sooner
// than a vector of chains. The otherwise idle vector unit extends the message, two words at a time.
struct Sha512Solo : Sha2<uint64_t> {
  using Pair [[gnu::vector_size(16)]] = uint64_t;

  [[gnu::noinline, gnu::flatten]] static void finish(Word (&digest)[8], const Word (&state)[8]) {
    Word v[8];
    // Handing the words over in memory is cheaper than the extractions that the compiler would choose.
    volatile Pair inputs[8];
    Pair w[8] = {{}, {}, {}, {}, {Word{1} << 63, 0}, {}, {}, {0, 8 * (128 + 64)}};
    repeat<4>([&](auto i) { w[i] = Pair{digest[2 * i], digest[2 * i + 1]}; });
    repeat<8>([&](auto i) { inputs[i] = w[i] + load<Pair>(kSha2Rounds + 2 * i); });
    repeat<8>([&](auto i) { v[i] = state[i]; });
    for (size_t next = 16; next < 80; next += 16) {
      repeat<8>([&](auto i) {
        round<2 * i>(v, inputs[i][0]);
        round<2 * i + 1>(v, inputs[i][1]);
        const auto straddle = [&](size_t j) { return __builtin_shufflevector(w[j % 8], w[(j + 1) % 8], 1, 2); };
        w[i] += straddle(i + 4) + smallSigma<1, 8, 7>(straddle(i)) + smallSigma<19, 61, 6>(w[(i + 7) % 8]);
        inputs[i] = w[i] + load<Pair>(kSha2Rounds + next + 2 * i);
      });
    }
    repeat<16>([&](auto i) { round<i>(v, inputs[i / 2][i % 2]); });
    repeat<8>([&](auto i) { digest[i] = state[i] + v[i]; });
  }
};

}  // namespace
}  // namespace coffer
