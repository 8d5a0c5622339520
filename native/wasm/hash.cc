// Hasher without libgcrypt.
#include "native/crypto/hash.h"

#include "native/crypto/kdf/hmac_lanes.h"
#include "native/crypto/locked.h"
#include "native/wasm/plain_hashes.h"

// Hasher holds its state by libgcrypt's name for it.
struct gcry_md_handle {
  virtual ~gcry_md_handle() = default;
  virtual void setHmacKey(std::span<const uint8_t> key) = 0;
  virtual void add(std::span<const uint8_t> bytes) = 0;
  virtual void finish(uint8_t* digest) = 0;
};

namespace coffer {
namespace {

template <typename Plain>
struct Message {
  Plain hash;
  uint8_t rest[2 * Plain::kBlock] = {};
  size_t size = 0;
  uint64_t total = 0;

  // A whole block waits for more bytes, since BLAKE2 treats the last one differently.
  void add(std::span<const uint8_t> bytes) {
    while (!bytes.empty()) {
      if (size == Plain::kBlock) absorbRest();
      const size_t taken = std::min(bytes.size(), Plain::kBlock - size);
      std::copy_n(bytes.begin(), taken, rest + size);
      size += taken;
      total += taken;
      bytes = bytes.subspan(taken);
    }
  }

  void absorbRest() {
    hash.absorb(rest, total);
    size = 0;
  }

  void finish(uint8_t* digest) {
    std::fill(rest + size, std::end(rest), 0);
    hash.finish(rest, size, total, digest);
  }
};

template <typename Plain>
class Handle : public gcry_md_handle {
 public:
  ~Handle() override { wipe(&state_, sizeof state_); }

  // The key has at most one block, and no message under it may be empty. PBKDF2 sees to both.
  void setHmacKey(std::span<const uint8_t> key) override {
    for (size_t pad = 0; pad < 2; ++pad) {
      uint8_t block[Plain::kBlock];
      for (size_t i = 0; i < sizeof block; ++i) block[i] = (i < key.size() ? key[i] : 0) ^ kHmacPads[pad];
      state_.starts[pad].add(block);
      state_.starts[pad].absorbRest();
    }
    state_.current = state_.starts[0];
    isHmac_ = true;
  }

  void add(std::span<const uint8_t> bytes) override { state_.current.add(bytes); }

  void finish(uint8_t* digest) override {
    state_.current.finish(digest);
    if (isHmac_) {
      state_.current = state_.starts[1];
      state_.current.add({digest, Plain::kDigest});
      state_.current.finish(digest);
    }
    state_.current = state_.starts[0];
  }

 private:
  struct {
    // How the inner and the outer message begin.
    Message<Plain> starts[2];
    Message<Plain> current;
  } state_;
  bool isHmac_ = false;
};

struct HashFacts {
  gcry_md_handle* (*open)();
  size_t digestBytes;
  size_t blockBytes;
};

template <typename Plain>
constexpr HashFacts kFacts = {[]() -> gcry_md_handle* { return new Handle<Plain>; }, Plain::kDigest, Plain::kBlock};

// In the order of enum Hash.
constexpr HashFacts kHashes[] = {
    kFacts<PlainSha2<uint64_t>>,
    kFacts<PlainSha2<uint32_t>>,
    kFacts<PlainWhirlpool>,
    kFacts<PlainBlake2<uint32_t, 32>>,
    kFacts<PlainStreebog>,
    kFacts<PlainRipemd160>,
    kFacts<PlainBlake2<uint64_t, 64>>,
    kFacts<PlainBlake2<uint64_t, 32>>,
};

const HashFacts& factsOf(Hash hash) { return kHashes[static_cast<size_t>(hash)]; }

}  // namespace

size_t digestBytes(Hash hash) { return factsOf(hash).digestBytes; }
size_t hashBlockBytes(Hash hash) { return factsOf(hash).blockBytes; }

Hasher::Hasher(Hash hash) : hash_(hash), handle_(factsOf(hash).open()) {}
Hasher::Hasher(Hash hash, std::span<const uint8_t> hmacKey) : Hasher(hash) { handle_->setHmacKey(hmacKey); }
Hasher::~Hasher() { delete handle_; }

Hasher& Hasher::add(std::span<const uint8_t> bytes) {
  handle_->add(bytes);
  return *this;
}

void Hasher::finish(uint8_t* digest) { handle_->finish(digest); }

}  // namespace coffer
