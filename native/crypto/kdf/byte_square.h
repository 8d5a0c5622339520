#pragma once

#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/simd/bytes.h"

// What Whirlpool and Streebog share: a state of 8 by 8 bytes, and a round that substitutes the bytes, moves them and
// mixes each row linearly. The state fills one AVX-512 register. It is kept transposed, one column in each 64-bit
// word, because GFNI applies one bit matrix to each word.
namespace coffer {
namespace {

static_assert(kVectorBytes == 64);

struct alignas(64) Square {
  uint8_t bytes[64];
  Bytes vector() const { return load<Bytes>(bytes); }
};

// `byteAt` takes positions in the hash's own order, row after row.
template <typename Function>
constexpr Square transposedSquare(Function byteAt) {
  Square square{};
  for (size_t i = 0; i < 64; ++i) square.bytes[i] = byteAt(i % 8 * 8 + i / 8);
  return square;
}

inline Bytes transposeSquare(Bytes x) {
  return shuffle<[](size_t i) { return i % 8 * 8 + i / 8; }>(x, x);
}

class SquareRound {
 public:
  // `source(row, column)` is the position from which a byte moves there. `mix(byte, from, to)` is what a byte in
  // column `from` adds to column `to` of its row.
  template <typename Source, typename Mix>
  constexpr SquareRound(const ByteTable& sbox, Source source, Mix mix) : sbox_(sbox), gathers_(), matrices_() {
    for (size_t from = 0; from < 8; ++from) {
      for (size_t i = 0; i < 64; ++i) {
        const size_t position = source(i % 8, from);
        gathers_[from].bytes[i] = position % 8 * 8 + position / 8;
      }
      for (size_t to = 0; to < 8; ++to)
        matrices_[from][to] = bitMatrix([&](unsigned byte) { return mix(byte, from, to); });
    }
  }

  // One round of `x`, plus `addend`.
  Bytes operator()(Bytes x, Bytes addend) const {
    x = lookUp(sbox_, x);
    const auto share = [&](size_t from) {
      const auto column =
          _mm512_maskz_permutexvar_epi8(UINT64_MAX, as<Register>(gathers_[from].vector()), as<Register>(x));
      return applyMatrices(as<Bytes>(column), load<Words64>(matrices_[from]));
    };
    return xor3(xor3(addend, share(0), share(1)), xor3(share(2), share(3), share(4)),
                xor3(share(5), share(6), share(7)));
  }

 private:
  ByteTable sbox_;
  Square gathers_[8];
  uint64_t matrices_[8][8];
};

// PBKDF2's inner loop over `Chains` interleaved chains. A Hash is its state after one block; `finish` replaces each
// digest with that of the block followed by the digest.
template <typename Hash, size_t Chains>
void iterateSquares(const uint8_t* key, Pbkdf2Chain* chains, uint32_t rounds) {
  const Bytes block = transposeSquare(load<Bytes>(key));
  const Hash padded[] = {Hash(block ^ kHmacPads[0]), Hash(block ^ kHmacPads[1])};
  Bytes link[Chains], sum[Chains];
  for (size_t i = 0; i < Chains; ++i) {
    link[i] = transposeSquare(load<Bytes>(chains[i].link));
    sum[i] = transposeSquare(load<Bytes>(chains[i].sum));
  }
  for (uint32_t round = 0; round < rounds; ++round) {
    for (const Hash& hash : padded) hash.finish(link);
    for (size_t i = 0; i < Chains; ++i) sum[i] ^= link[i];
  }
  for (size_t i = 0; i < Chains; ++i) {
    store(chains[i].link, transposeSquare(link[i]));
    store(chains[i].sum, transposeSquare(sum[i]));
  }
}

template <typename Hash, size_t Chains>
constexpr Pbkdf2Kernel kSquareKernel = {Chains, iterateSquares<Hash, Chains>};

}  // namespace
}  // namespace coffer
