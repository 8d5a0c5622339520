#include "native/crypto/pbkdf2.h"

#include <algorithm>
#include <stdexcept>

#include "native/crypto/cpu.h"
#include "native/crypto/locked.h"

namespace coffer {
namespace {

// A few milliseconds at most between looks at the stop flag, yet long enough to make setting the pads up again free.
constexpr uint32_t kRoundsPerSlice = 1024;

struct Work {
  uint8_t key[kMaxHashBlockBytes];
  Pbkdf2Chain chains[kMaxPbkdf2Lanes];
};

void iterateWithLibgcrypt(Hasher& hmac, size_t size, Pbkdf2Chain& chain, uint32_t rounds) {
  for (uint32_t round = 0; round < rounds; ++round) {
    hmac.add({chain.link, size}).finish(chain.link);
    for (size_t i = 0; i < sizeof chain.sum; ++i) chain.sum[i] ^= chain.link[i];
  }
}

}  // namespace

size_t pbkdf2Lanes(Hash hash) {
  const Pbkdf2Kernel* kernel = pbkdf2Kernel(hash);
  return kernel != nullptr ? kernel->lanes : 1;
}

bool pbkdf2FasterAlone(Hash hash) {
  const Pbkdf2Kernel* kernel = pbkdf2Kernel(hash);
  return kernel != nullptr && kernel->solo != nullptr;
}

bool pbkdf2(Hash hash, std::span<const uint8_t> password, uint32_t iterations, std::span<const Pbkdf2Block> blocks,
            const std::atomic<bool>& stop) {
  if (blocks.size() > pbkdf2Lanes(hash)) throw std::invalid_argument("more PBKDF2 blocks than lanes");
  const Locked<Work> work;
  if (password.size() > hashBlockBytes(hash)) {
    Hasher(hash).add(password).finish(work->key);
  } else {
    std::copy(password.begin(), password.end(), work->key);
  }

  // The first link hashes a salt of any length. Every later one has the fixed shape that the kernels are built for.
  Hasher hmac(hash, {work->key, hashBlockBytes(hash)});
  for (size_t lane = 0; lane < blocks.size(); ++lane) {
    Pbkdf2Chain& chain = work->chains[lane];
    const uint32_t number = __builtin_bswap32(blocks[lane].index + 1);
    hmac.add(blocks[lane].salt).add({reinterpret_cast<const uint8_t*>(&number), sizeof number}).finish(chain.link);
    std::copy_n(chain.link, sizeof chain.sum, chain.sum);
  }

  const Pbkdf2Kernel* kernel = pbkdf2Kernel(hash);
  if (blocks.size() == 1 && pbkdf2FasterAlone(hash)) kernel = kernel->solo;
  for (uint32_t left = iterations - 1; left > 0;) {
    if (stop) return false;
    const uint32_t rounds = std::min(left, kRoundsPerSlice);
    if (kernel != nullptr) {
      kernel->iterate(work->key, work->chains, rounds);
    } else {
      iterateWithLibgcrypt(hmac, digestBytes(hash), work->chains[0], rounds);
    }
    left -= rounds;
  }
  for (size_t lane = 0; lane < blocks.size(); ++lane) {
    std::copy_n(work->chains[lane].sum, blocks[lane].out.size(), blocks[lane].out.begin());
  }
  return true;
}

}  // namespace coffer
