#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/vector.h"

// Wraps XTS around a cipher: a key schedule made from 32 bytes, whose encrypt() and decrypt() work in place on a Batch,
// an array of vectors with one block in each lane.
namespace coffer {
namespace {

// Multiplies each lane by x to the power given in both of its words (at most 56), in GF(2^128).
template <typename Powers>
Words64 shiftTweaks(Words64 tweaks, Powers powers) {
  const Words64 carries = tweaks >> (64 - powers);
  const Words64 zero{};
  const Words64 intoHigh = shuffle<[](size_t i) { return i % 2 == 0 ? i : i - 1 + kElements<Words64>; }>(zero, carries);
#if defined(__VPCLMULQDQ__)
  const auto modulus = as<Register>(splat<Words64>(0x87));
  const auto intoLow = as<Words64>(COFFER_INTRINSIC(clmulepi64_epi128)(as<Register>(carries), modulus, 1));
#else
  const Words64 overflow = shuffle<[](size_t i) { return i % 2 == 0 ? i + 1 : i + kElements<Words64>; }>(carries, zero);
  const Words64 intoLow = overflow ^ overflow << 1 ^ overflow << 2 ^ overflow << 7;
#endif
  return xor3(tweaks << powers, intoHigh, intoLow);
}

// Multiplies each lane by x.
inline Words64 doubleTweaks(Words64 tweaks) {
  using Signed [[gnu::vector_size(kVectorBytes)]] = int32_t;
  const Signed tops = shuffle<[](size_t i) { return (i ^ 3) | 1; }>(as<Signed>(tweaks), as<Signed>(tweaks));
  constexpr uint64_t kCarries[] = {0x87, 1};
  return (tweaks + tweaks) ^ (as<Words64>(tops >> 31) & as<Words64>(loadLanes(kCarries)));
}

// The tweaks of a data unit's first vector.
inline Words64 firstTweaks(const uint8_t* tweak) {
  const auto same = as<Words64>(loadLanes(tweak));
  if constexpr (kLanes == 1) return same;
  // Shifting right by 64 is undefined, so lane 0 is shifted like lane 1 and then put back.
  constexpr uint64_t kPowers[] = {1, 1, 1, 1, 2, 2, 3, 3};
  const Words64 shifted = shiftTweaks(same, load<Words64>(kPowers));
  return shuffle<[](size_t i) { return i < 2 ? i : i + kElements<Words64>; }>(same, shifted);
}

inline Words64 nextTweaks(Words64 tweaks) { return kLanes == 1 ? doubleTweaks(tweaks) : shiftTweaks(tweaks, kLanes); }

template <typename Cipher, auto Direction>
[[gnu::flatten]] void runXts(const void* schedule, uint8_t* out, const uint8_t* in, size_t bytes,
                             const uint8_t* unitTweaks) {
  using Batch = typename Cipher::Batch;
  constexpr size_t kVectors = sizeof(Batch) / kVectorBytes;
  constexpr size_t kUnitBytes = kUnitBlocks * kBlockBytes;
  Words64 next{};
  for (size_t at = 0; at < bytes; at += sizeof(Batch)) {
    const bool partial = bytes - at < sizeof(Batch);
    alignas(kVectorBytes) uint8_t padded[sizeof(Batch)];
    if (partial) {
      __builtin_memset(padded, 0, sizeof padded);
      __builtin_memcpy(padded, in + at, bytes - at);
    }
    const uint8_t* from = partial ? padded : in + at;
    uint8_t* to = partial ? padded : out + at;

    Batch blocks, tweaks;
    repeat<kVectors>([&](auto i) {
      const size_t offset = at + i * kVectorBytes;
      const bool startsUnit =
          i * kVectorBytes % kUnitBytes == 0 && (sizeof(Batch) >= kUnitBytes || at % kUnitBytes == 0);
      if (startsUnit) next = firstTweaks(unitTweaks + offset / kUnitBlocks);
      if constexpr (kLanes == 2) {
        // Each straight from the first, since a chain of them would take as long as AES does.
        constexpr size_t kPower = i * kLanes % kUnitBlocks;
        if constexpr (kPower == 0)
          tweaks[i] = as<Bytes>(next);
        else
          tweaks[i] = as<Bytes>(shiftTweaks(next, kPower));
        if (i == kVectors - 1) next = shiftTweaks(next, kPower + kLanes);
      } else {
        tweaks[i] = as<Bytes>(next);
        next = nextTweaks(next);
      }
      blocks[i] = load<Bytes>(from + i * kVectorBytes) ^ tweaks[i];
    });
    (static_cast<const Cipher*>(schedule)->*Direction)(blocks);
    repeat<kVectors>([&](auto i) { store(to + i * kVectorBytes, blocks[i] ^ tweaks[i]); });

    if (partial) __builtin_memcpy(out + at, padded, bytes - at);
  }
}

template <typename Cipher>
constexpr CipherKernel kXtsKernel = {
    .scheduleBytes = sizeof(Cipher),
    .expandKey = [](void* schedule, const uint8_t* key) { static_cast<Cipher*>(schedule)->expandKey(key); },
    .encrypt = runXts<Cipher, &Cipher::encrypt>,
    .decrypt = runXts<Cipher, &Cipher::decrypt>,
};

}  // namespace
}  // namespace coffer
