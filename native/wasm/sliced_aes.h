#pragma once

#include "native/crypto/ciphers/aes.h"
#include "native/wasm/sliced_sbox.h"

namespace coffer {
namespace {

// AES-256, bit-sliced over eight blocks, since WebAssembly has no AES instructions. Vector i holds bit i of every byte.
// The state is kept row by row, so that turning its columns moves whole words. No address depends on the data.
class SlicedAes {
 public:
  using Batch = Bytes[8];

  void expandKey(const uint8_t* key) {
    Aes plain;
    plain.expandKey(key);
    for (size_t round = 0; round <= kRounds; ++round) {
      // The S-box's constant passes through MixColumns unchanged, so the keys can add it.
      const Bytes roundKey = plain.roundKey(round) ^ splat<Bytes>(round == 0 ? 0 : 0x63);
      for (Bytes& copy : keys_[round]) copy = roundKey;
      transpose(keys_[round]);
    }
    for (size_t i = 0; i < kLaneBytes; ++i) {
      shiftRows_[i] = i - i % 4 + (i + i / 4) % 4;
      unshiftRows_[i] = i - i % 4 + (i + 4 - i / 4) % 4;
    }
  }

  void encrypt(Batch& x) const {
    transpose(x);
    addKey(x, 0);
    for (size_t round = 1; round <= kRounds; ++round) {
      substituteSliced<true>(x);
      repeat<8>([&](auto i) { x[i] = lookUpNibble(x[i], shiftRows_); });
      if (round < kRounds) mixColumns(x);
      addKey(x, round);
    }
    transpose(x);
  }

  void decrypt(Batch& x) const {
    transpose(x);
    addKey(x, kRounds);
    for (size_t round = kRounds; round-- > 0;) {
      substituteSliced<false>(x);
      repeat<8>([&](auto i) { x[i] = lookUpNibble(x[i], unshiftRows_); });
      addKey(x, round);
      if (round > 0) unmixColumns(x);
    }
    transpose(x);
  }

 private:
  static constexpr size_t kRounds = 14;

  // Turns blocks into slices, or back.
  static void transpose(Batch& x) {
    repeat<8>([&](auto i) { x[i] = shuffle<[](size_t at) { return at % 4 * 4 + at / 4; }>(x[i], x[i]); });
    repeat<3>([&](auto stage) {
      constexpr uint32_t kMasks[] = {0x55555555, 0x33333333, 0x0f0f0f0f};
      constexpr size_t kDistance = 1 << stage;
      repeat<4>([&](auto pair) {
        constexpr size_t kLow = pair / kDistance * 2 * kDistance + pair % kDistance;
        const Words32 swapped = (as<Words32>(x[kLow]) >> kDistance ^ as<Words32>(x[kLow + kDistance])) & kMasks[stage];
        x[kLow + kDistance] ^= as<Bytes>(swapped);
        x[kLow] ^= as<Bytes>(swapped << kDistance);
      });
    });
  }

  template <size_t Rows>
  static Bytes turnColumns(Bytes x) {
    return as<Bytes>(shuffle<[](size_t row) { return (row + Rows) % 4; }>(as<Words32>(x), as<Words32>(x)));
  }

  static void doubleBytes(Batch& x) {
    const Bytes carry = x[7];
    repeat<7>([&](auto i) { x[7 - i] = (kAesPolynomial >> (7 - i) & 1) != 0 ? x[6 - i] ^ carry : x[6 - i]; });
    x[0] = carry;
  }

  static void mixColumns(Batch& x) {
    Batch pairs;
    repeat<8>([&](auto i) {
      const Bytes next = turnColumns<1>(x[i]);
      pairs[i] = x[i] ^ next;
      x[i] = next ^ turnColumns<2>(pairs[i]);
    });
    doubleBytes(pairs);
    repeat<8>([&](auto i) { x[i] ^= pairs[i]; });
  }

  static void unmixColumns(Batch& x) {
    Batch opposite;
    repeat<8>([&](auto i) { opposite[i] = x[i] ^ turnColumns<2>(x[i]); });
    doubleBytes(opposite);
    doubleBytes(opposite);
    repeat<8>([&](auto i) { x[i] ^= opposite[i]; });
    mixColumns(x);
  }

  void addKey(Batch& x, size_t round) const {
    repeat<8>([&](auto i) { x[i] ^= keys_[round][i]; });
  }

  Batch keys_[kRounds + 1];
  // In memory, since browsers build a constant vector anew at each use.
  Bytes shiftRows_, unshiftRows_;
};

}  // namespace
}  // namespace coffer
