#pragma once

#include "native/crypto/kdf/byte_square.h"
#include "native/crypto/kdf/whirlpool_constants.h"

namespace coffer {
namespace {

constexpr SquareRound kWhirlpoolRound(
    tabulate(whirlpoolSbox), [](size_t row, size_t column) { return (row + 8 - column) % 8 * 8 + column; },
    [](unsigned byte, size_t from, size_t to) {
      constexpr uint8_t kCirculant[] = {1, 1, 4, 1, 8, 5, 2, 9};
      return fieldProduct(byte, kCirculant[(to + 8 - from) % 8], kWhirlpoolPolynomial);
    });

constexpr struct WhirlpoolConstants {
  Square rounds[kWhirlpoolRounds];
  constexpr WhirlpoolConstants() : rounds() {
    for (size_t round = 0; round < kWhirlpoolRounds; ++round) {
      rounds[round] = transposedSquare([&](size_t i) { return i < 8 ? whirlpoolSbox(8 * round + i) : 0; });
    }
  }
} kWhirlpoolConstants;

// Whirlpool (ISO/IEC 10118-3), for iterateSquares.
class Whirlpool {
 public:
  explicit Whirlpool(Bytes block) {
    Bytes state[1] = {};
    compress(state, block);
    keys_[0] = state[0];
    for (size_t round = 0; round < kWhirlpoolRounds; ++round) keys_[round + 1] = nextKey(keys_[round], round);
  }

  template <size_t Chains>
  [[gnu::flatten]] void finish(Bytes (&digests)[Chains]) const {
    Bytes x[Chains];
    repeat<Chains>([&](auto i) { x[i] = digests[i] ^ keys_[0]; });
    for (size_t round = 1; round <= kWhirlpoolRounds; ++round) {
      repeat<Chains>([&](auto i) { x[i] = kWhirlpoolRound(x[i], keys_[round]); });
    }
    repeat<Chains>([&](auto i) { digests[i] = xor3(digests[i], x[i], keys_[0]); });
    // A one bit, and at the end the length: 0x400 bits.
    static constexpr Square kPadding = transposedSquare([](size_t i) { return i == 0 ? 0x80 : i == 62 ? 4 : 0; });
    compress(digests, kPadding.vector());
  }

 private:
  static Bytes nextKey(Bytes key, size_t round) {
    return kWhirlpoolRound(key, kWhirlpoolConstants.rounds[round].vector());
  }

  template <size_t Chains>
  static void compress(Bytes (&states)[Chains], Bytes block) {
    Bytes keys[Chains], x[Chains];
    repeat<Chains>([&](auto i) { keys[i] = states[i], x[i] = states[i] ^ block; });
    for (size_t round = 0; round < kWhirlpoolRounds; ++round) {
      repeat<Chains>([&](auto i) {
        keys[i] = nextKey(keys[i], round);
        x[i] = kWhirlpoolRound(x[i], keys[i]);
      });
    }
    repeat<Chains>([&](auto i) { states[i] = xor3(states[i], x[i], block); });
  }

  // The second block's round keys depend only on the first block. The first of them is the state.
  Bytes keys_[kWhirlpoolRounds + 1];
};

}  // namespace
}  // namespace coffer
