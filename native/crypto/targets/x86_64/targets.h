#pragma once

#include <cpuid.h>

#include "native/crypto/targets/target.h"

namespace coffer {

constexpr Features kSsse3 = 1 << 0, kAes = 1 << 1, kSha = 1 << 2, kAvx2 = 1 << 3, kVaes = 1 << 4, kAvx512 = 1 << 5,
                   kGfni = 1 << 6;

constexpr Path kPaths[] = {
    {"portable", 0},
    {"ssse3", kSsse3},
    {"aesni", kSsse3 | kAes},
    {"avx2", kSsse3 | kAes | kAvx2},
    {"shani", kSsse3 | kAes | kAvx2 | kSha},
    {"vaes", kSsse3 | kAes | kAvx2 | kVaes | kSha},
    {"avx512", kSsse3 | kAes | kAvx2 | kAvx512},
    {"gfni", kSsse3 | kAes | kAvx2 | kVaes | kSha | kAvx512 | kGfni},
};

// Best first. The features match the compiler flags in rules.mk.
constexpr Target kTargets[] = {
    {&kGfniKernels, kAvx2 | kAvx512 | kGfni | kAes | kVaes},
    {&kShaniKernels, kSsse3 | kSha},
    {&kAvx512Kernels, kAvx2 | kAvx512},
    {&kVaesKernels, kAvx2 | kAes | kVaes},
    {&kAvx2AesKernels, kAvx2 | kAes},
    {&kAesniKernels, kSsse3 | kAes},
    {&kAvx2Kernels, kAvx2},
    {&kSsse3Kernels, kSsse3},
    {&kPortableKernels, 0},
};

inline Features detectFeatures() {
  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
  __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx);
  // The built-in also checks that the kernel saves the wide registers.
#define HAS(feature) (__builtin_cpu_supports(feature) != 0)
  return (HAS("ssse3") ? kSsse3 : 0) | (HAS("aes") ? kAes : 0) | (HAS("sse4.1") && (ebx & bit_SHA) != 0 ? kSha : 0) |
         (HAS("avx2") && HAS("bmi") && HAS("bmi2") ? kAvx2 : 0) |
         (HAS("pclmul") && HAS("vpclmulqdq") && (ecx & bit_VAES) != 0 ? kVaes : 0) |
         (HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl") ? kAvx512 : 0) |
         (HAS("avx512vbmi") && HAS("gfni") ? kGfni : 0);
#undef HAS
}

}  // namespace coffer
