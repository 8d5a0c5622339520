#pragma once

#include <atomic>
#include <cstdint>
#include <span>

namespace coffer {

constexpr uint32_t kArgon2MinMemoryKiB = 8;
constexpr size_t kArgon2OutputStep = 32;

// Argon2id of RFC 9106 with one lane, no secret and no associated data. `out` is a multiple of kArgon2OutputStep.
// Returns false, with nothing written, if `stop` was set meanwhile.
bool argon2id(std::span<const uint8_t> password, std::span<const uint8_t> salt, uint32_t memoryKiB, uint32_t passes,
              std::span<uint8_t> out, const std::atomic<bool>& stop);

}  // namespace coffer
