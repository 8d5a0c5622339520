#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/vector.h"

// Argon2's compression function (RFC 9106). A block is 8 by 8 cells of 16 bytes, permuted by rows and then by columns.
// Each lane of a vector holds a cell of a different row or column, so the permutation itself never crosses lanes.
namespace coffer {
namespace {

template <size_t Rotation>
void argon2Step(Words64& sum, Words64 addend, Words64& rotated) {
#if defined(__AVX512BW__)
  const auto product = as<Words64>(_mm512_maskz_mul_epu32(UINT8_MAX, as<Register>(sum), as<Register>(addend)));
#elif defined(__aarch64__)
  const auto product = as<Words64>(vmull_u32(vmovn_u64(as<uint64x2_t>(sum)), vmovn_u64(as<uint64x2_t>(addend))));
#else
  const auto product = as<Words64>(COFFER_INTRINSIC(mul_epu32)(as<Register>(sum), as<Register>(addend)));
#endif
  sum += addend + product + product;
  rotated = rotateRight<Rotation>(rotated ^ sum);
}

// Two cells make a row of four words. These rotate such a row by one word, and back.
inline void turnCells(Words64& first, Words64& second) {
  constexpr auto kStraddle = [](size_t i) { return i % 2 == 0 ? i + 1 : i - 1 + kElements<Words64>; };
  const Words64 turned = shuffle<kStraddle>(first, second);
  second = shuffle<kStraddle>(second, first);
  first = turned;
}

inline void swapCells(Words64& first, Words64& second) {
  const Words64 held = first;
  first = second;
  second = held;
}

inline void argon2Permute(Words64 (&cells)[8]) {
  repeat<2>([&](auto diagonal) {
    repeat<2>([&](auto i) {
      Words64 &a = cells[i], &b = cells[2 + i], &c = cells[4 + i], &d = cells[6 + i];
      argon2Step<32>(a, b, d);
      argon2Step<24>(c, d, b);
      argon2Step<16>(a, b, d);
      argon2Step<63>(c, d, b);
    });
    // Rows b, c and d turn by 1, 2 and 3 words to line the diagonals up, then by 3, 2 and 1. A swap is a turn by 2.
    turnCells(cells[2], cells[3]);
    turnCells(cells[6], cells[7]);
    swapCells(cells[4], cells[5]);
    swapCells(cells[diagonal ? 2 : 6], cells[diagonal ? 3 : 7]);
  });
}

// Transposes each square of kLanes by kLanes cells.
inline void transposeLanes(Words64 (&vectors)[8]) {
  constexpr size_t kWords = kElements<Words64>;
  constexpr auto kEven = [](size_t i) { return i / 2 * 4 + i % 2; };
  constexpr auto kOdd = [](size_t i) { return (i / 2 * 4 + 2 + i % 2) % (2 * kWords); };
  repeat<kLanes / 2>([&](auto) {
    Words64 dealt[8];
    repeat<4>([&](auto pair) {
      const size_t to = 2 * pair / kLanes * kLanes + 2 * pair % kLanes / 2;
      dealt[to] = shuffle<kEven>(vectors[2 * pair], vectors[2 * pair + 1]);
      dealt[to + kLanes / 2] = shuffle<kOdd>(vectors[2 * pair], vectors[2 * pair + 1]);
    });
    repeat<8>([&](auto i) { vectors[i] = dealt[i]; });
  });
}

[[gnu::flatten]] inline void argon2Mix(Argon2Block& out, const Argon2Block& x, const Argon2Block& y, bool accumulate, const Argon2Lookahead* lookahead) {
  constexpr size_t kRowVectors = 8 / kLanes;
  const auto wordOf = [](size_t row, size_t vector) { return 16 * row + vector * kElements<Words64>; };
  Words64 input[8][kRowVectors], permuted[8][kRowVectors];
#pragma GCC unroll 2
  for (size_t firstRow = 0; firstRow < 8; firstRow += kLanes) {
    Words64 cells[8];
    repeat<8>([&](auto i) {
      const size_t row = firstRow + i % kLanes, word = wordOf(row, i / kLanes);
      cells[i] = input[row][i / kLanes] = load<Words64>(x.words + word) ^ load<Words64>(y.words + word);
    });
    transposeLanes(cells);
    argon2Permute(cells);
    transposeLanes(cells);
    repeat<8>([&](auto i) { permuted[firstRow + i % kLanes][i / kLanes] = cells[i]; });
  }
#pragma GCC unroll 2
  for (size_t vector = 0; vector < kRowVectors; ++vector) {
    Words64 cells[8];
    repeat<8>([&](auto row) { cells[row] = permuted[row][vector]; });
    argon2Permute(cells);
    repeat<8>([&](auto row) {
      uint64_t* to = out.words + wordOf(row, vector);
      store(to, xor3(cells[row], input[row][vector], accumulate ? load<Words64>(to) : Words64{}));
    });
    if (vector == 0 && lookahead != nullptr) lookahead->onFirstWord(lookahead->context, out.words[0]);
  }
}

constexpr Argon2Kernel kArgon2Kernel = {argon2Mix};

}  // namespace
}  // namespace coffer
