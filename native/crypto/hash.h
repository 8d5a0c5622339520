#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

struct gcry_md_handle;

namespace coffer {

enum class Hash { Sha512, Sha256, Whirlpool, Blake2s, Streebog, Ripemd160, Blake2b512, Blake2b256 };

constexpr size_t kMaxDigestBytes = 64;
constexpr size_t kMaxHashBlockBytes = 128;

size_t digestBytes(Hash hash);
size_t hashBlockBytes(Hash hash);

// A hash or HMAC of messages of any length, by libgcrypt, which wipes its state when this is destroyed.
class Hasher {
 public:
  explicit Hasher(Hash hash);
  Hasher(Hash hash, std::span<const uint8_t> hmacKey);
  Hasher(const Hasher&) = delete;
  Hasher& operator=(const Hasher&) = delete;
  ~Hasher();

  Hasher& add(std::span<const uint8_t> bytes);
  // Writes the digest and starts a new message.
  void finish(uint8_t* digest);

 private:
  Hasher(Hash hash, unsigned flags);

  Hash hash_;
  gcry_md_handle* handle_ = nullptr;
};

}  // namespace coffer
