#pragma once

#include "native/crypto/kdf/sha2.h"

namespace coffer {
namespace {

// SHA-512 of one chain on ARM's instructions, for HmacLanes. Each vector holds two words, and each step is two rounds.
struct Sha512Instructions : Sha2<uint64_t> {
  using Pair = uint64x2_t;

  [[gnu::flatten]] static void finish(Word (&digest)[8], const Word (&state)[8]) {
    Pair v[4], w[8] = {{}, {}, {}, {}, {Word{1} << 63, 0}, {}, {}, {0, 8 * (128 + 64)}};
    repeat<4>([&](auto i) { v[i] = load<Pair>(state + 2 * i), w[i] = load<Pair>(digest + 2 * i); });
    repeat<kRounds / 2>([&](auto step) {
      const auto words = [&](size_t ahead) -> Pair& { return w[(step + ahead) % 8]; };
      if constexpr (step >= 8) {
        words(0) = vsha512su1q_u64(vsha512su0q_u64(words(0), words(1)), words(7), vextq_u64(words(4), words(5), 1));
      }
      // The variables stay put and their names move.
      const auto named = [&](size_t place) -> Pair& { return v[(kRounds - step + place) % 4]; };
      Pair &ab = named(0), &cd = named(1), &ef = named(2), &gh = named(3);
      const Pair inputs = words(0) + load<Pair>(kSha2Rounds + 2 * step);
      const Pair sums = vsha512hq_u64(vextq_u64(inputs, inputs, 1) + gh, vextq_u64(ef, gh, 1), vextq_u64(cd, ef, 1));
      gh = vsha512h2q_u64(sums, cd, ab);
      cd += sums;
    });
    repeat<4>([&](auto i) { store(digest + 2 * i, load<Pair>(state + 2 * i) + v[i]); });
  }
};

}  // namespace
}  // namespace coffer
