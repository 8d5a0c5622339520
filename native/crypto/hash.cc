#include "native/crypto/hash.h"

#include <gcrypt.h>

#include <cstring>
#include <stdexcept>
#include <string>

namespace coffer {
namespace {

struct HashFacts {
  int algorithm;
  size_t digestBytes;
  size_t blockBytes;
};

// In the order of enum Hash.
constexpr HashFacts kHashes[] = {
    {GCRY_MD_SHA512, 64, 128},      {GCRY_MD_SHA256, 32, 64},       {GCRY_MD_WHIRLPOOL, 64, 64},
    {GCRY_MD_BLAKE2S_256, 32, 64},  {GCRY_MD_STRIBOG512, 64, 64},   {GCRY_MD_RMD160, 20, 64},
    {GCRY_MD_BLAKE2B_512, 64, 128}, {GCRY_MD_BLAKE2B_256, 32, 128},
};

const HashFacts& factsOf(Hash hash) { return kHashes[static_cast<size_t>(hash)]; }

void checkGcrypt(gcry_error_t error) {
  if (error != 0) throw std::runtime_error(std::string("libgcrypt: ") + gcry_strerror(error));
}

}  // namespace

size_t digestBytes(Hash hash) { return factsOf(hash).digestBytes; }
size_t hashBlockBytes(Hash hash) { return factsOf(hash).blockBytes; }

Hasher::Hasher(Hash hash, unsigned flags) : hash_(hash) {
  // This call is also what initialises the library.
  static const bool usable = gcry_check_version("1.8.0") != nullptr;
  if (!usable) throw std::runtime_error("libgcrypt 1.8 or later is needed");
  checkGcrypt(gcry_md_open(&handle_, factsOf(hash).algorithm, flags));
}

Hasher::Hasher(Hash hash) : Hasher(hash, 0U) {}

Hasher::Hasher(Hash hash, std::span<const uint8_t> hmacKey) : Hasher(hash, GCRY_MD_FLAG_HMAC) {
  checkGcrypt(gcry_md_setkey(handle_, hmacKey.data(), hmacKey.size()));
}

Hasher::~Hasher() { gcry_md_close(handle_); }

Hasher& Hasher::add(std::span<const uint8_t> bytes) {
  if (!bytes.empty()) gcry_md_write(handle_, bytes.data(), bytes.size());
  return *this;
}

void Hasher::finish(uint8_t* digest) {
  std::memcpy(digest, gcry_md_read(handle_, 0), digestBytes(hash_));
  gcry_md_reset(handle_);
}

}  // namespace coffer
