#include "native/crypto/cpu.h"

#include <cpuid.h>

#include <atomic>
#include <cstdlib>
#include <string>

#include "native/crypto/errors.h"

namespace coffer {
namespace {

using Features = unsigned;
constexpr Features kSsse3 = 1 << 0, kAes = 1 << 1, kSha = 1 << 2, kAvx2 = 1 << 3, kVaes = 1 << 4, kAvx512 = 1 << 5,
                   kGfni = 1 << 6;

struct Path {
  std::string_view name;
  Features features;
};

constexpr Path kPaths[] = {
    {"portable", 0},
    {"ssse3", kSsse3},
    {"aesni", kSsse3 | kAes},
    {"avx2", kSsse3 | kAes | kAvx2},
    {"vaes", kSsse3 | kAes | kAvx2 | kVaes | kSha},
    {"avx512", kSsse3 | kAes | kAvx2 | kAvx512},
    {"gfni", kSsse3 | kAes | kAvx2 | kVaes | kSha | kAvx512 | kGfni},
};

struct Target {
  const Kernels* kernels;
  Features needs;
};

// Best first. The features match the compiler flags in rules.mk.
constexpr Target kTargets[] = {
    {&kGfniKernels, kAvx2 | kAvx512 | kGfni | kAes | kVaes},
    {&kShaniKernels, kSsse3 | kSha},
    {&kAvx512Kernels, kAvx2 | kAvx512},
    {&kVaesKernels, kAvx2 | kAes | kVaes},
    {&kAesniKernels, kSsse3 | kAes},
    {&kAvx2Kernels, kAvx2},
    {&kSsse3Kernels, kSsse3},
    {&kPortableKernels, 0},
};

std::atomic<bool> hardwareAesAllowed = true;

bool includes(Features features, Features wanted) { return (features & wanted) == wanted; }

Features detectFeatures() {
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

Features chooseFeatures() {
  const Features detected = detectFeatures();
  const char* forced = std::getenv("COFFER_CPU");
  if (forced == nullptr || *forced == '\0') return detected;
  std::string choices;
  for (const Path& path : kPaths) {
    if (!includes(detected, path.features)) continue;
    if (path.name == forced) return path.features;
    choices.append(choices.empty() ? "" : ", ").append(path.name);
  }
  throw CryptoError("ECPUPATH", "COFFER_CPU must be one of: " + choices);
}

Features usableFeatures() {
  static const Features features = chooseFeatures();
  return features;
}

std::vector<std::string_view> pathsWithin(Features features) {
  std::vector<std::string_view> names;
  for (const Path& path : kPaths) {
    if (includes(features, path.features)) names.push_back(path.name);
  }
  return names;
}

template <typename Kernel>
const Kernel* best(const Kernel* Kernels::*kind, Features features = usableFeatures()) {
  for (const Target& target : kTargets) {
    if (includes(features, target.needs) && target.kernels->*kind != nullptr) return target.kernels->*kind;
  }
  return nullptr;
}

}  // namespace

std::vector<std::string_view> supportedCpuPaths() { return pathsWithin(detectFeatures()); }
std::string_view cpuPath() { return pathsWithin(usableFeatures()).back(); }

bool hasHardwareAes() { return includes(usableFeatures(), kSsse3 | kAes); }
void allowHardwareAes(bool allowed) { hardwareAesAllowed = allowed; }

const CipherKernel& cipherKernel(Cipher cipher) {
  constexpr const CipherKernel* Kernels::*kKinds[] = {&Kernels::aes, &Kernels::serpent, &Kernels::twofish,
                                                      &Kernels::camellia, &Kernels::kuznyechik};
  const Features barred = cipher == Cipher::Aes && !hardwareAesAllowed ? kAes : 0;
  return *best(kKinds[static_cast<size_t>(cipher)], usableFeatures() & ~barred);
}

const Pbkdf2Kernel* pbkdf2Kernel(Hash hash) {
  constexpr const Pbkdf2Kernel* Kernels::*kKinds[] = {&Kernels::sha512,  &Kernels::sha256,   &Kernels::whirlpool,
                                                      &Kernels::blake2s, &Kernels::streebog, &Kernels::ripemd160};
  const auto index = static_cast<size_t>(hash);
  return index < std::size(kKinds) ? best(kKinds[index]) : nullptr;
}

const Argon2Kernel& argon2Kernel() { return *best(&Kernels::argon2); }

}  // namespace coffer
