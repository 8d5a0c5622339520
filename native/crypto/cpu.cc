#include "native/crypto/cpu.h"

#include <atomic>
#include <cstdlib>
#include <string>

#include "native/crypto/errors.h"

#if defined(__x86_64__)
#include "native/crypto/targets/x86_64/targets.h"
#elif defined(__aarch64__)
#include "native/crypto/targets/aarch64/targets.h"
#else
#error "Coffer has kernels for x86-64 and arm64 only."
#endif

namespace coffer {
namespace {

std::atomic<bool> hardwareAesAllowed = true;

bool includes(Features features, Features wanted) { return (features & wanted) == wanted; }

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

bool hasHardwareAes() { return best(&Kernels::aes) != best(&Kernels::aes, usableFeatures() & ~kAes); }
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
