#pragma once

#include "native/crypto/kdf/byte_square.h"
#include "native/crypto/kdf/streebog_constants.h"
#include "native/crypto/simd/gost_sbox.h"

namespace coffer {
namespace {

// The RFC's LPS.
constexpr SquareRound kStreebogRound(
    kGostSbox, [](size_t row, size_t column) { return column * 8 + row; },
    [](unsigned byte, size_t from, size_t to) {
      return static_cast<uint8_t>(kStreebogMatrix[63 - 8 * from - __builtin_ctz(byte)] >> 8 * to);
    });

// One more than there are rounds: the last round key has nothing added for a successor.
constexpr struct StreebogConstants {
  Square rounds[kStreebogRoundCount + 1];
  constexpr StreebogConstants() : rounds() {
    for (size_t round = 0; round <= kStreebogRoundCount; ++round) {
      rounds[round] = transposedSquare(
          [&](size_t i) { return round < kStreebogRoundCount ? kStreebogRounds[round][i / 8] >> i % 8 * 8 : 0; });
    }
  }
} kStreebogConstants;

// Streebog-512 (RFC 6986), for iterateSquares.
class Streebog {
 public:
  explicit Streebog(Bytes block) : checksum_(add(block, number<1>())) {
    Bytes state[1] = {};
    compress(state, Bytes{}, [&](size_t) { return block; });
    state_ = state[0];
    keys_[0] = kStreebogRound(state_ ^ number<512>(), Bytes{});
    for (size_t round = 0; round < kStreebogRoundCount; ++round)
      keys_[round + 1] = kStreebogRound(keys_[round] ^ constant(round), Bytes{});
  }

  template <size_t Chains>
  [[gnu::flatten]] void finish(Bytes (&digests)[Chains]) const {
    Bytes x[Chains], checksums[Chains];
    repeat<Chains>([&](auto i) { x[i] = digests[i] ^ keys_[0], checksums[i] = add(checksum_, digests[i]); });
    for (size_t round = 1; round <= kStreebogRoundCount; ++round) {
      repeat<Chains>([&](auto i) { x[i] = kStreebogRound(x[i], keys_[round]); });
    }
    repeat<Chains>([&](auto i) { digests[i] = xor3(digests[i], x[i], state_); });
    // The padding, the length in bits, and the sum of all blocks.
    compress(digests, number<1024>(), [](size_t) { return number<1>(); });
    compress(digests, Bytes{}, [](size_t) { return number<1024>(); });
    compress(digests, Bytes{}, [&](size_t i) { return checksums[i]; });
  }

 private:
  static Bytes constant(size_t round) { return kStreebogConstants.rounds[round].vector(); }

  template <unsigned Value>
  static Bytes number() {
    static constexpr Square kNumber = transposedSquare([](size_t i) { return i < 2 ? Value >> 8 * i : 0; });
    return kNumber.vector();
  }

  // Modulo 2^512. Adding the masks as integers carries through the words that are all ones.
  static Bytes add(Bytes a, Bytes b) {
    const auto left = as<Register>(transposeSquare(a)), ones = _mm512_set1_epi64(-1);
    const Register sum = _mm512_add_epi64(left, as<Register>(transposeSquare(b)));
    const unsigned overflowed = _mm512_cmplt_epu64_mask(sum, left), full = _mm512_cmpeq_epu64_mask(sum, ones);
    return transposeSquare(as<Bytes>(_mm512_mask_sub_epi64(sum, (2 * overflowed + full) ^ full, sum, ones)));
  }

  // The RFC's g. Each key is held with the next constant already added.
  template <size_t Chains, typename BlockOf>
  static void compress(Bytes (&states)[Chains], Bytes bitsSoFar, BlockOf blockOf) {
    Bytes keys[Chains], x[Chains];
    repeat<Chains>([&](auto i) {
      keys[i] = kStreebogRound(states[i] ^ bitsSoFar, constant(0));
      x[i] = xor3(keys[i], constant(0), blockOf(i));
    });
    for (size_t round = 1; round <= kStreebogRoundCount; ++round) {
      repeat<Chains>([&](auto i) {
        keys[i] = kStreebogRound(keys[i], constant(round));
        x[i] = kStreebogRound(x[i], constant(round)) ^ keys[i];
      });
    }
    repeat<Chains>([&](auto i) { states[i] = xor3(states[i], x[i], blockOf(i)); });
  }

  Bytes state_;
  // Of the first block and the padding.
  Bytes checksum_;
  // The second block's round keys depend only on the first block.
  Bytes keys_[kStreebogRoundCount + 1];
};

}  // namespace
}  // namespace coffer
