#pragma once

#include <atomic>
#include <cstdint>
#include <span>

namespace coffer {

constexpr uint32_t kArgon2MinMemoryKiB = 8;
constexpr size_t kArgon2OutputStep = 32;

// Computes Argon2id (RFC 9106) with one lane, no secret and no associated data. The size of `out` must be a multiple of
// kArgon2OutputStep. Returns false, with nothing written, if `stop` was set meanwhile.
bool argon2id(std::span<const uint8_t> password, std::span<const uint8_t> salt, uint32_t memoryKiB, uint32_t passes,
              std::span<uint8_t> out, const std::atomic<bool>& stop);

}  // namespace coffer
