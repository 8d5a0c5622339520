#include "native/crypto/pbkdf2.h"

#include <algorithm>

namespace coffer {

size_t pbkdf2Lanes(Hash) { return 1; }

bool pbkdf2(Hash hash, std::span<const uint8_t> password, uint32_t iterations, std::span<const Pbkdf2Block> blocks,
            const std::atomic<bool>& stop) {
  Hasher hmac(hash, password);
  const size_t size = digestBytes(hash);
  for (const Pbkdf2Block& block : blocks) {
    uint8_t link[kMaxDigestBytes], sum[kMaxDigestBytes];
    const uint32_t number = __builtin_bswap32(block.index + 1);
    hmac.add(block.salt).add({reinterpret_cast<const uint8_t*>(&number), 4}).finish(link);
    std::copy_n(link, size, sum);
    for (uint32_t round = 1; round < iterations; ++round) {
      if (stop) return false;
      hmac.add({link, size}).finish(link);
      for (size_t i = 0; i < size; ++i) sum[i] ^= link[i];
    }
    std::copy_n(sum, block.out.size(), block.out.begin());
  }
  return true;
}

}  // namespace coffer
