#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "native/crypto/hash.h"

namespace coffer {

// One block of PBKDF2's output. Blocks do not depend on each other, so any of them can be computed side by side.
struct Pbkdf2Block {
  std::span<const uint8_t> salt;
  uint32_t index;          // From 0.
  std::span<uint8_t> out;  // At most one digest.
};

// How many blocks this CPU computes in little more than the time of one.
size_t pbkdf2Lanes(Hash hash);
// Whether one block is done markedly sooner when it is computed alone.
bool pbkdf2FasterAlone(Hash hash);

// Computes up to pbkdf2Lanes() blocks. Returns false, with nothing written, if `stop` was set meanwhile.
bool pbkdf2(Hash hash, std::span<const uint8_t> password, uint32_t iterations, std::span<const Pbkdf2Block> blocks,
            const std::atomic<bool>& stop);

}  // namespace coffer
