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

// Every column adds to every other. Four gathers bring each word the four columns of its own half of the register. Each
// gather is mixed twice, for that word and for its twin in the other half, and one swap of halves joins the two sums.
class SquareRound {
 public:
  // `source(row, column)` is the position from which a byte moves there. `mix(byte, from, to)` is what a byte in
  // column `from` adds to column `to` of its row.
  template <typename Source, typename Mix>
  constexpr SquareRound(const ByteTable& sbox, Source source, Mix mix) : sbox_(sbox), gathers_(), matrices_() {
    for (size_t step = 0; step < 4; ++step) {
      for (size_t word = 0; word < 8; ++word) {
        const size_t from = word ^ step;
        for (size_t row = 0; row < 8; ++row) {
          const size_t position = source(row, from);
          gathers_[step].bytes[8 * word + row] = position % 8 * 8 + position / 8;
        }
        for (size_t half = 0; half < 2; ++half) {
          matrices_[half][step][word] = bitMatrix([&](unsigned byte) { return mix(byte, from, word ^ 4 * half); });
        }
      }
    }
  }

  // One round of `x`, plus `addend`.
  Bytes operator()(Bytes x, Bytes addend) const {
    x = lookUp(sbox_, x);
    Bytes columns[4];
    repeat<4>([&](auto step) {
      columns[step] =
          as<Bytes>(_mm512_maskz_permutexvar_epi8(UINT64_MAX, as<Register>(gathers_[step].vector()), as<Register>(x)));
    });
    const auto share = [&](size_t half, size_t step) {
      return applyMatrices(columns[step], load<Words64>(matrices_[half][step]));
    };
    const auto far = as<Words64>(xor3(share(1, 0), share(1, 1), share(1, 2)) ^ share(1, 3));
    const Bytes near = xor3(xor3(addend, share(0, 0), share(0, 1)), share(0, 2), share(0, 3));
    return near ^ as<Bytes>(shuffle<[](size_t i) { return i ^ 4; }>(far, far));
  }

 private:
  ByteTable sbox_;
  Square gathers_[4];
  uint64_t matrices_[2][4][8];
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
