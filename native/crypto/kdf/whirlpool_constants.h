#pragma once

#include <cstddef>
#include <cstdint>

namespace coffer {
namespace {

constexpr size_t kWhirlpoolRounds = 10;
constexpr unsigned kWhirlpoolPolynomial = 0x11d;

// The 4-bit boxes that the S-box is made of.
constexpr uint8_t kWhirlpoolE[] = {1, 11, 9, 12, 13, 6, 15, 3, 14, 8, 7, 4, 10, 2, 5, 0};
constexpr uint8_t kWhirlpoolInverseE[] = {15, 0, 13, 7, 11, 14, 5, 10, 9, 2, 12, 1, 3, 4, 8, 6};
constexpr uint8_t kWhirlpoolR[] = {7, 12, 11, 13, 14, 4, 9, 15, 6, 3, 8, 10, 2, 5, 1, 0};

constexpr uint8_t whirlpoolSbox(unsigned x) {
  const unsigned high = kWhirlpoolE[x / 16], low = kWhirlpoolInverseE[x % 16], middle = kWhirlpoolR[high ^ low];
  return kWhirlpoolE[high ^ middle] * 16 + kWhirlpoolInverseE[low ^ middle];
}

}  // namespace
}  // namespace coffer
