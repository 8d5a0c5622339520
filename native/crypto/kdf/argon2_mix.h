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
#elif defined(__wasm__)
  const auto lowHalves = [](Words64 x) { return wasm_i32x4_shuffle(as<Register>(x), as<Register>(x), 0, 2, 0, 2); };
  const auto product = as<Words64>(wasm_u64x2_extmul_low_u32x4(lowHalves(sum), lowHalves(addend)));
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

// The steps of one permutation mostly wait for each other, so several permutations take turns.
template <size_t Count>
void argon2Permute(Words64 (&groups)[Count][8]) {
  repeat<2>([&](auto diagonal) {
    repeat<8 * Count>([&](auto turn) {
      constexpr size_t kRotations[] = {32, 24, 16, 63}, kStep = turn / (2 * Count);
      const auto row = [&](size_t i) -> Words64& {
        return groups[turn / 2 % Count][(i + 2 * kStep) % 4 * 2 + turn % 2];
      };
      argon2Step<kRotations[kStep]>(row(0), row(1), row(3));
    });
    // Rows b, c and d turn by 1, 2 and 3 words to line the diagonals up, then by 3, 2 and 1. A swap is a turn by 2.
    repeat<Count>([&](auto group) {
      Words64(&cells)[8] = groups[group];
      turnCells(cells[2], cells[3]);
      turnCells(cells[6], cells[7]);
      swapCells(cells[4], cells[5]);
      swapCells(cells[diagonal ? 2 : 6], cells[diagonal ? 3 : 7]);
    });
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

[[gnu::flatten]] inline void argon2Mix(Argon2Block& out, const Argon2Block& x, const Argon2Block& y, bool accumulate,
                                       const Argon2Lookahead* lookahead) {
  constexpr size_t kRowVectors = 8 / kLanes;
  const auto wordOf = [](size_t row, size_t vector) { return 16 * row + vector * kElements<Words64>; };
  Words64 input[8][kRowVectors], permuted[8][kRowVectors];
  for (size_t firstRow = 0; firstRow < 8; firstRow += 2 * kLanes) {
    Words64 groups[2][8];
    const auto rowOf = [&](size_t i) { return firstRow + i / 8 * kLanes + i % kLanes; };
    repeat<16>([&](auto i) {
      const size_t vector = i % 8 / kLanes, word = wordOf(rowOf(i), vector);
      groups[i / 8][i % 8] = input[rowOf(i)][vector] = load<Words64>(x.words + word) ^ load<Words64>(y.words + word);
    });
    repeat<2>([&](auto group) { transposeLanes(groups[group]); });
    argon2Permute(groups);
    repeat<2>([&](auto group) { transposeLanes(groups[group]); });
    repeat<16>([&](auto i) { permuted[rowOf(i)][i % 8 / kLanes] = groups[i / 8][i % 8]; });
  }
  // One group at a time, to have the first word soonest.
#pragma GCC unroll 2
  for (size_t vector = 0; vector < kRowVectors; ++vector) {
    Words64 group[1][8];
    repeat<8>([&](auto row) { group[0][row] = permuted[row][vector]; });
    argon2Permute(group);
    repeat<8>([&](auto row) {
      uint64_t* to = out.words + wordOf(row, vector);
      store(to, xor3(group[0][row], input[row][vector], accumulate ? load<Words64>(to) : Words64{}));
    });
    if (vector == 0 && lookahead != nullptr) lookahead->onFirstWord(lookahead->context, out.words[0]);
  }
}

constexpr Argon2Kernel kArgon2Kernel = {argon2Mix};

}  // namespace
}  // namespace coffer
