#pragma once

#include <algorithm>

#include "native/crypto/kdf/blake2s.h"
#include "native/crypto/kdf/ripemd160.h"
#include "native/crypto/kdf/sha2.h"
#include "native/crypto/kdf/streebog_constants.h"
#include "native/crypto/kdf/whirlpool_constants.h"
#include "native/crypto/simd/gost_sbox.h"

// Each hash over one message of any length, which is libgcrypt's job on Linux. `absorb` takes a whole block that is not
// the message's last. `finish` takes the rest, up to a whole block, in a zeroed buffer of two blocks. `total` counts
// the bytes so far, those given included.
namespace coffer {
namespace {

template <typename Word>
Word swapBytes(Word word) {
  return static_cast<Word>(__builtin_bswap64(word) >> (64 - 8 * sizeof word));
}

// Appends a one bit and the length in bits, and absorbs what that fills.
template <size_t LengthBytes, bool BigEndian, typename Hash>
void absorbPadding(Hash& hash, uint8_t* rest, size_t size, uint64_t total) {
  rest[size] = 0x80;
  const size_t end = size + 1 + LengthBytes > Hash::kBlock ? 2 * Hash::kBlock : Hash::kBlock;
  store(rest + end - 8, BigEndian ? swapBytes(8 * total) : 8 * total);
  for (size_t at = 0; at < end; at += Hash::kBlock) hash.absorb(rest + at, total);
}

template <typename Word>
struct PlainSha2 : Sha2<Word> {
  static constexpr size_t kBlock = 16 * sizeof(Word), kDigest = 8 * sizeof(Word);
  Word state[8];

  PlainSha2() {
    for (size_t i = 0; i < 8; ++i) state[i] = kSha2Start[i] >> (64 - 8 * sizeof(Word));
  }

  void absorb(const uint8_t* bytes, uint64_t) {
    Word block[16];
    for (size_t i = 0; i < 16; ++i) block[i] = swapBytes(load<Word>(bytes + i * sizeof(Word)));
    Sha2<Word>::compress(state, state, block);
  }

  void finish(uint8_t* rest, size_t size, uint64_t total, uint8_t* digest) {
    absorbPadding<2 * sizeof(Word), true>(*this, rest, size, total);
    for (size_t i = 0; i < 8; ++i) store(digest + i * sizeof(Word), swapBytes(state[i]));
  }
};

// It runs the vector kernel with the same message in every lane.
struct PlainRipemd160 : Ripemd160 {
  static constexpr size_t kBlock = 64, kDigest = 20;
  Word state[5];

  PlainRipemd160() {
    for (size_t i = 0; i < 5; ++i) state[i] = splat<Word>(kStart[i]);
  }

  void absorb(const uint8_t* bytes, uint64_t) {
    Word block[16], next[5];
    for (size_t i = 0; i < 16; ++i) block[i] = splat<Word>(load<uint32_t>(bytes + 4 * i));
    compress(next, state, block);
    std::copy_n(next, 5, state);
  }

  void finish(uint8_t* rest, size_t size, uint64_t total, uint8_t* digest) {
    absorbPadding<8, false>(*this, rest, size, total);
    for (size_t i = 0; i < 5; ++i) store<uint32_t>(digest + 4 * i, state[i][0]);
  }
};

// BLAKE2b on 64-bit words, and BLAKE2s on 32-bit ones (RFC 7693).
template <typename Word, size_t DigestBytes>
struct PlainBlake2 {
  static constexpr size_t kBlock = 16 * sizeof(Word), kDigest = DigestBytes;
  static constexpr bool kWide = sizeof(Word) == 8;
  Word state[8];

  PlainBlake2() {
    for (size_t i = 0; i < 8; ++i) state[i] = startWord(i);
    state[0] ^= 0x01010000 | kDigest;
  }

  void absorb(const uint8_t* bytes, uint64_t total, bool last = false) {
    constexpr size_t kRotations[] = {kWide ? 32 : 16, kWide ? 24 : 12, kWide ? 16 : 8, kWide ? 63 : 7};
    Word v[16];
    for (size_t i = 0; i < 16; ++i) v[i] = i < 8 ? state[i] : startWord(i - 8);
    v[12] ^= total;
    if (last) v[14] = ~v[14];
    for (size_t round = 0; round < (kWide ? 12 : 10); ++round) {
      for (size_t step = 0; step < 16; ++step) {
        // Four columns and then four diagonals, each in two halves.
        const auto at = [&](size_t row) -> Word& { return v[4 * row + (step / 2 + step / 8 * row) % 4]; };
        at(0) += at(1) + load<Word>(bytes + (kBlake2Orders[round % 10] >> (60 - 4 * step)) % 16 * sizeof(Word));
        at(3) = rotateLeft<Word>(at(3) ^ at(0), 8 * sizeof(Word) - kRotations[step % 2 * 2]);
        at(2) += at(3);
        at(1) = rotateLeft<Word>(at(1) ^ at(2), 8 * sizeof(Word) - kRotations[step % 2 * 2 + 1]);
      }
    }
    for (size_t i = 0; i < 8; ++i) state[i] ^= v[i] ^ v[8 + i];
  }

  void finish(uint8_t* rest, size_t, uint64_t total, uint8_t* digest) {
    absorb(rest, total, true);
    __builtin_memcpy(digest, state, kDigest);
  }

  static Word startWord(size_t i) { return kSha2Start[i] >> (64 - 8 * sizeof(Word)); }
};

// The 8 by 8 bytes that Whirlpool and Streebog work on, one row in each word.
struct Rows {
  uint64_t words[8];

  Rows operator^(const Rows& other) const {
    Rows sum;
    repeat<8>([&](auto i) { sum.words[i] = words[i] ^ other.words[i]; });
    return sum;
  }
};

// What each byte, substituted and mixed, adds to a row from each column. It is filled at the start, to keep the
// module small.
struct RowTables {
  uint64_t shares[8][256];

  template <typename Share>
  explicit RowTables(Share share) {
    for (size_t column = 0; column < 8; ++column) {
      for (unsigned byte = 0; byte < 256; ++byte) shares[column][byte] = share(column, byte);
    }
  }

  // `Source(row, column)` is the position from which a byte moves there.
  template <auto Source>
  [[gnu::noinline, gnu::flatten]] Rows round(const Rows& x) const {
    const auto* bytes = reinterpret_cast<const uint8_t*>(x.words);
    Rows result;
    repeat<8>([&](auto row) {
      uint64_t sum = 0;
      repeat<8>([&](auto column) { sum ^= shares[column][bytes[Source(row, column)]]; });
      result.words[row] = sum;
    });
    return result;
  }
};

const RowTables kWhirlpoolTables([](size_t column, unsigned byte) {
  constexpr uint8_t kCirculant[] = {1, 1, 4, 1, 8, 5, 2, 9};
  uint64_t share = 0;
  for (size_t to = 0; to < 8; ++to) {
    share |= uint64_t{fieldProduct(whirlpoolSbox(byte), kCirculant[(to + 8 - column) % 8], kWhirlpoolPolynomial)}
             << 8 * to;
  }
  return share;
});

constexpr struct WhirlpoolFirstRows {
  uint64_t ofRound[kWhirlpoolRounds] = {};
  constexpr WhirlpoolFirstRows() {
    for (size_t i = 0; i < 8 * kWhirlpoolRounds; ++i) ofRound[i / 8] |= uint64_t{whirlpoolSbox(i)} << i % 8 * 8;
  }
} kWhirlpoolFirstRows;

struct PlainWhirlpool {
  static constexpr size_t kBlock = 64, kDigest = 64;
  Rows state{};

  static constexpr size_t source(size_t row, size_t column) { return (row + 8 - column) % 8 * 8 + column; }

  void absorb(const uint8_t* bytes, uint64_t) {
    const auto block = load<Rows>(bytes);
    Rows key = state, x = state ^ block;
    for (const uint64_t constant : kWhirlpoolFirstRows.ofRound) {
      key = kWhirlpoolTables.round<source>(key);
      key.words[0] ^= constant;
      x = kWhirlpoolTables.round<source>(x) ^ key;
    }
    state = state ^ x ^ block;
  }

  void finish(uint8_t* rest, size_t size, uint64_t total, uint8_t* digest) {
    absorbPadding<32, true>(*this, rest, size, total);
    store(digest, state);
  }
};

const RowTables kStreebogTables([](size_t column, unsigned byte) {
  uint64_t share = 0;
  for (size_t bit = 0; bit < 8; ++bit) share ^= (kGostPi[byte] >> bit & 1) * kStreebogMatrix[63 - 8 * column - bit];
  return share;
});

struct PlainStreebog {
  static constexpr size_t kBlock = 64, kDigest = 64;
  Rows state{}, checksum{};
  uint64_t bits = 0;

  static constexpr size_t source(size_t row, size_t column) { return column * 8 + row; }

  void absorb(const uint8_t* bytes, uint64_t total) {
    const auto block = load<Rows>(bytes);
    compress(bits, block);
    bits = 8 * total;
    unsigned __int128 carry = 0;
    for (size_t i = 0; i < 8; ++i) {
      carry = (carry >> 64) + checksum.words[i] + block.words[i];
      checksum.words[i] = carry;
    }
  }

  void finish(uint8_t* rest, size_t size, uint64_t total, uint8_t* digest) {
    rest[size] = 1;
    absorb(rest, total);
    if (size == kBlock) absorb(rest + kBlock, total);
    compress(0, Rows{{bits}});
    compress(0, checksum);
    store(digest, state);
  }

  // The RFC's g.
  void compress(uint64_t bitsSoFar, const Rows& block) {
    Rows key = kStreebogTables.round<source>(state ^ Rows{{bitsSoFar}}), x = block;
    for (const auto& constant : kStreebogRounds) {
      x = kStreebogTables.round<source>(x ^ key);
      key = kStreebogTables.round<source>(key ^ load<Rows>(constant));
    }
    state = state ^ x ^ key ^ block;
  }
};

}  // namespace
}  // namespace coffer
