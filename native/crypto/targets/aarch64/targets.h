#pragma once

#include <sys/auxv.h>

#include "native/crypto/targets/target.h"

namespace coffer {

constexpr Features kNeon = 1 << 0, kAes = 1 << 1, kSha256 = 1 << 2, kSha512 = 1 << 3;

constexpr Path kPaths[] = {
    {"portable", 0},
    {"neon", kNeon},
    {"armv8", kNeon | kAes | kSha256},
    {"sha512", kNeon | kAes | kSha256 | kSha512},
};

// Best first. The features match the compiler flags in rules.mk.
constexpr Target kTargets[] = {
    {&kArmSha512Kernels, kNeon | kSha512},
    {&kArmv8Kernels, kNeon | kAes | kSha256},
    {&kNeonKernels, kNeon},
    {&kPortableKernels, 0},
};

inline Features detectFeatures() {
  const auto has = [present = getauxval(AT_HWCAP)](unsigned long wanted) { return (present & wanted) == wanted; };
  // The compiler has one switch for the SHA-512 and SHA-3 instructions, and uses the latter for plain logic.
  return (has(HWCAP_ASIMD) ? kNeon : 0) | (has(HWCAP_AES) ? kAes : 0) | (has(HWCAP_SHA2) ? kSha256 : 0) |
         (has(HWCAP_SHA512 | HWCAP_SHA3) ? kSha512 : 0);
}

}  // namespace coffer
