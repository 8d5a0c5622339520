#pragma once

#include "native/crypto/kdf/whirlpool_constants.h"
#include "native/crypto/simd/bytes.h"

namespace coffer {
namespace {

// Whirlpool (ISO/IEC 10118-3), for HmacLanes. Inside, a word is a column of the 8 by 8 bytes: shifting a column is then
// a rotation, and mixing the rows moves no byte within its vector.
class WhirlpoolLanes {
 public:
  using Word = Words64;
  using Columns = Word[8];
  // The second block's round keys depend only on the first block. The first of them is the hash's state.
  using State = Columns[kWhirlpoolRounds + 1];
  static constexpr size_t kDigestWords = 8;
  static constexpr bool kBigEndian = false;

  static void start(State& keys, const Word (&block)[16]) {
    Columns message;
    repeat<8>([&](auto i) { message[i] = block[i], keys[0][i] = Word{}; });
    transpose(message);
    compress(keys[0], message);
    for (size_t round = 0; round < kWhirlpoolRounds; ++round) nextKey(keys[round + 1], keys[round], round);
  }

  static void finish(Word (&digest)[8], const State& keys) {
    transpose(digest);
    Columns x;
    repeat<8>([&](auto i) { digest[i] = x[i] = digest[i] ^ keys[0][i]; });
    for (size_t round = 1; round <= kWhirlpoolRounds; ++round) advance(x, x, keys[round]);
    repeat<8>([&](auto i) { digest[i] ^= x[i]; });
    // A one bit, and at the end the length: 0x400 bits.
    const Columns padding = {splat<Word>(0x80), {}, {}, {}, {}, {}, splat<Word>(uint64_t{4} << 56), {}};
    compress(digest, padding);
    transpose(digest);
  }

 private:
  static void transpose(Columns& x) {
    repeat<12>([&](auto step) {
      constexpr size_t kDistance = 1 << step / 4, kFirst = step % 4 / kDistance * 2 * kDistance + step % kDistance;
      constexpr uint64_t kLowParts = UINT64_MAX / ((uint64_t{1} << 8 * kDistance) + 1);
      const Word difference = (x[kFirst] >> 8 * kDistance ^ x[kFirst + kDistance]) & kLowParts;
      x[kFirst] ^= difference << 8 * kDistance;
      x[kFirst + kDistance] ^= difference;
    });
  }

  static Bytes substitute(Bytes x) {
    static constexpr NibbleTable kShiftedE([](unsigned nibble) { return kWhirlpoolE[nibble] << 4; });
    const Bytes high = lookUpNibble(kWhirlpoolE, x >> 4), low = lookUpNibble(kWhirlpoolInverseE, x & 15);
    const Bytes middle = lookUpNibble(kWhirlpoolR, high ^ low);
    return lookUp(kShiftedE, high ^ middle) | lookUpNibble(kWhirlpoolInverseE, low ^ middle);
  }

  // One round of `in`, plus `key`.
  [[gnu::noinline, gnu::flatten]] static void advance(Columns& out, const Columns& in, const Columns& key) {
    constexpr auto kDouble = doubledWithOffset<kWhirlpoolPolynomial>;
    const auto offsets = splat<Bytes>(fieldProduct(kWhirlpoolPolynomial % 256, 7, kWhirlpoolPolynomial));
    Bytes s[8], parity[2] = {offsets, offsets};
    repeat<8>([&](auto i) {
      if constexpr (i == 0) {
        s[i] = substitute(as<Bytes>(in[i]));
      } else {
        s[i] = substitute(as<Bytes>(rotateLeft<8 * i>(in[i])));
      }
      parity[i % 2] ^= s[i];
    });
    // The columns 0 to 7 places back count 1, 1, 4, 1, 8, 5, 2 and 9 times. This is Horner's rule over those bits.
    repeat<8>([&](auto i) {
      const auto back = [&](size_t places) { return s[(i + 8 - places) % 8]; };
      Bytes sum = kDouble(back(4) ^ back(7)) ^ (back(2) ^ back(5));
      sum = kDouble(kDouble(sum) ^ back(6));
      out[i] = as<Word>(sum ^ back(0) ^ parity[1 - i % 2]) ^ key[i];
    });
  }

  static void nextKey(Columns& next, const Columns& key, size_t round) {
    static constexpr struct Constants {
      Columns rounds[kWhirlpoolRounds];
      constexpr Constants() : rounds() {
        for (unsigned i = 0; i < 8 * kWhirlpoolRounds; ++i) rounds[i / 8][i % 8] = Word{} + whirlpoolSbox(i);
      }
    } kConstants;
    advance(next, key, kConstants.rounds[round]);
  }

  static void compress(Columns& state, const Columns& block) {
    Columns key, x;
    repeat<8>([&](auto i) { key[i] = state[i], state[i] = x[i] = state[i] ^ block[i]; });
    for (size_t round = 0; round < kWhirlpoolRounds; ++round) {
      nextKey(key, key, round);
      advance(x, x, key);
    }
    repeat<8>([&](auto i) { state[i] ^= x[i]; });
  }
};

}  // namespace
}  // namespace coffer
