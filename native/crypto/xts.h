#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace coffer {

enum class Cipher { Aes, Serpent, Twofish, Camellia, Kuznyechik };

constexpr size_t kDataUnitBytes = 512;

// Encrypts and decrypts with a cascade of ciphers, in one XTS pass for each. Key schedules live in locked memory. Any
// number of threads may share an instance.
class XtsCascade {
 public:
  // `layers` are in encryption order. `key` holds 32-byte keys: every primary key, then every tweak key.
  XtsCascade(std::span<const Cipher> layers, std::span<const uint8_t> key);
  ~XtsCascade();

  // `bytes` is a multiple of 16; the last unit may be short. `out` is `in` or does not overlap it.
  void encrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const;
  void decrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const;

 private:
  struct Layers;
  std::unique_ptr<Layers> layers_;
};

}  // namespace coffer
