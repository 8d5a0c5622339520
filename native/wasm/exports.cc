// The functions that kernels.ts calls.
#include <vector>

#include "native/crypto/argon2.h"
#include "native/crypto/locked.h"
#include "native/crypto/pbkdf2.h"
#include "native/crypto/self_test.h"
#include "native/crypto/xts.h"

namespace coffer {
namespace {

// Work is stopped by ending its worker.
const std::atomic<bool> kNeverStop = false;

}  // namespace

[[clang::export_name("newBytes")]] LockedBytes* newBytes(size_t size) { return new LockedBytes(size); }
[[clang::export_name("addressOf")]] uint8_t* addressOf(const LockedBytes* bytes) { return bytes->data(); }
[[clang::export_name("deleteBytes")]] void deleteBytes(LockedBytes* bytes) { delete bytes; }

// `layers` has one byte for each.
[[clang::export_name("newXts")]] XtsCascade* newXts(const LockedBytes* layers, const LockedBytes* key) {
  std::vector<Cipher> ciphers;
  for (const uint8_t layer : layers->span()) ciphers.push_back(static_cast<Cipher>(layer));
  return new XtsCascade(ciphers, key->span());
}

[[clang::export_name("decrypt")]] void decrypt(const XtsCascade* xts, uint8_t* data, size_t size, uint64_t firstUnit) {
  xts->decrypt(data, data, size, firstUnit);
}

[[clang::export_name("deleteXts")]] void deleteXts(XtsCascade* xts) { delete xts; }

[[clang::export_name("digestSize")]] size_t digestSize(Hash hash) { return digestBytes(hash); }
[[clang::export_name("laneCount")]] size_t laneCount(Hash hash) { return pbkdf2Lanes(hash); }
[[clang::export_name("isFasterAlone")]] bool isFasterAlone(Hash hash) { return pbkdf2FasterAlone(hash); }

// `indexes` has one byte for each block. `salts` and `out` are divided equally among the blocks.
[[clang::export_name("derivePbkdf2")]] void derivePbkdf2(Hash hash, uint32_t iterations, const LockedBytes* password,
                                                         const LockedBytes* salts, const LockedBytes* indexes,
                                                         const LockedBytes* out) {
  const ScratchWiper wiper;
  testPbkdf2(hash);
  const size_t count = indexes->size(), saltBytes = salts->size() / count, outBytes = out->size() / count;
  std::vector<Pbkdf2Block> blocks;
  for (size_t i = 0; i < count; ++i) {
    blocks.push_back({salts->span().subspan(i * saltBytes, saltBytes), indexes->data()[i],
                      out->span().subspan(i * outBytes, outBytes)});
  }
  pbkdf2(hash, password->span(), iterations, blocks, kNeverStop);
}

[[clang::export_name("deriveArgon2")]] void deriveArgon2(uint32_t memoryKiB, uint32_t passes,
                                                         const LockedBytes* password, const LockedBytes* salt,
                                                         const LockedBytes* out) {
  const ScratchWiper wiper;
  testArgon2();
  argon2id(password->span(), salt->span(), memoryKiB, passes, out->span(), kNeverStop);
}

}  // namespace coffer
