#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "native/crypto/simd/gost_sbox.h"

namespace coffer::testing {

// RFC 7801 step by step, since libgcrypt has no Kuznyechik. The self-test ties the kernels to the RFC's own vector.
class PlainKuznyechik {
 public:
  using Block = std::array<uint8_t, 16>;

  explicit PlainKuznyechik(const uint8_t* key) {
    std::copy_n(key, 16, keys_[0].begin());
    std::copy_n(key + 16, 16, keys_[1].begin());
    Block left = keys_[0], right = keys_[1];
    for (uint8_t i = 1; i <= 32; ++i) {
      Block number{};
      number[15] = i;
      right = std::exchange(left, add(round(left, linear(number)), right));
      if (i % 8 == 0) keys_[i / 4] = left, keys_[i / 4 + 1] = right;
    }
  }

  Block encrypt(Block block) const {
    for (size_t i = 0; i < 9; ++i) block = round(block, keys_[i]);
    return add(block, keys_[9]);
  }

  static Block add(Block a, const Block& b) {
    for (size_t i = 0; i < a.size(); ++i) a[i] ^= b[i];
    return a;
  }

 private:
  static Block round(Block block, const Block& key) {
    for (size_t i = 0; i < block.size(); ++i) block[i] = kGostPi[block[i] ^ key[i]];
    return linear(block);
  }

  static Block linear(Block block) {
    static const auto products = [] {
      constexpr uint8_t kTaps[] = {148, 32, 133, 16, 194, 192, 1, 251, 1, 192, 194, 16, 133, 32, 148, 1};
      std::array<Block, 256> table{};
      for (size_t i = 0; i < 256 * 16; ++i) table[i / 16][i % 16] = fieldProduct(i / 16, kTaps[i % 16], 0x1c3);
      return table;
    }();
    for (size_t step = 0; step < 16; ++step) {
      uint8_t sum = 0;
      for (size_t i = 0; i < block.size(); ++i) sum ^= products[block[i]][i];
      std::shift_right(block.begin(), block.end(), 1);
      block[0] = sum;
    }
    return block;
  }

  Block keys_[10];
};

}  // namespace coffer::testing
