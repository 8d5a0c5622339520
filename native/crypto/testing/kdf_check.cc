#include <gcrypt.h>

#include <algorithm>

#include "native/crypto/argon2.h"
#include "native/crypto/derivation.h"
#include "native/crypto/testing/check.h"

namespace coffer::testing {
namespace {

void compare(const Buffer& password, const std::vector<KeyRequest>& requests,
             Buffer (*oracle)(const Buffer&, const KeyRequest&), unsigned caseNumber) {
  const std::string name = " in case " + std::to_string(caseNumber);
  Derivation derivation(password, requests);
  std::vector<size_t> known(requests.size());
  std::vector<Buffer> expected;
  for (const KeyRequest& request : requests) expected.push_back(oracle(password, request));
  for (auto events = derivation.nextEvents(); !events.empty(); events = derivation.nextEvents()) {
    for (const auto [index, bytes] : events) {
      expect(std::ranges::equal(derivation.key(index).first(bytes), std::span(expected[index]).first(bytes)),
             "a key differs" + name);
      known[index] = bytes;
    }
  }
  for (size_t i = 0; i < requests.size(); ++i) expect(known[i] == requests[i].bytes, "a key is missing" + name);
}

Buffer pbkdf2ByLibgcrypt(const Buffer& password, const KeyRequest& request) {
  constexpr int kAlgorithms[] = {GCRY_MD_SHA512,      GCRY_MD_SHA256,     GCRY_MD_WHIRLPOOL,
                                 GCRY_MD_BLAKE2S_256, GCRY_MD_STRIBOG512, GCRY_MD_RMD160};
  Buffer key(request.bytes);
  const void* text = password.empty() ? static_cast<const void*>("") : password.data();
  expect(gcry_kdf_derive(text, password.size(), GCRY_KDF_PBKDF2, kAlgorithms[static_cast<size_t>(*request.hash)],
                         request.salt.data(), request.salt.size(), request.rounds, key.size(), key.data()) == 0,
         "libgcrypt refused PBKDF2");
  return key;
}

Buffer argon2ByLibgcrypt(const Buffer& password, const KeyRequest& request) {
  const unsigned long parameters[] = {request.bytes, request.rounds, request.memoryKiB, 1};
  gcry_kdf_hd_t handle = nullptr;
  expect(gcry_kdf_open(&handle, GCRY_KDF_ARGON2, GCRY_KDF_ARGON2ID, parameters, 4, password.data(), password.size(),
                       request.salt.data(), request.salt.size(), nullptr, 0, nullptr, 0) == 0,
         "libgcrypt refused Argon2id");
  Buffer key(request.bytes);
  gcry_kdf_compute(handle, nullptr);
  gcry_kdf_final(handle, key.size(), key.data());
  gcry_kdf_close(handle);
  return key;
}

}  // namespace

void checkPbkdf2(Random& random, unsigned caseNumber) {
  // Around the block sizes, where HMAC starts to hash its key.
  constexpr size_t kEdges[] = {0, 63, 64, 65, 127, 128, 129};
  Buffer password = random.bytes(random.below(2) == 0 ? kEdges[random.below(std::size(kEdges))] : random.below(200));
  // Padded, this key is all ones, so Streebog's checksum carries through every word.
  if (caseNumber % 5 == 4) password.assign(64, 0xff ^ (caseNumber % 2 == 0 ? 0x36 : 0x5c));
  const auto hash = static_cast<Hash>(caseNumber % 6);
  // Every hash in turn gets a count that takes more than one slice.
  const bool longer = caseNumber / 6 % 8 == 1;
  const auto rounds = static_cast<uint32_t>(longer ? 1024 + random.below(4) : 1 + random.below(12));
  std::vector<KeyRequest> requests(longer ? 1 : 1 + random.below(5));
  for (KeyRequest& request : requests) {
    const bool odd = !longer && random.below(4) == 0;
    request = {odd ? static_cast<Hash>(random.below(6)) : hash, rounds + (odd ? 1 : 0), 0,
               random.bytes(1 + random.below(150)), 1 + random.below(256)};
  }
  compare(password, requests, pbkdf2ByLibgcrypt, caseNumber);
}

void checkArgon2(Random& random, unsigned caseNumber) {
  // Before 1.10.2, libgcrypt gets outputs of more than 64 bytes wrong.
  const size_t longest = gcry_check_version("1.10.2") != nullptr ? 6 : 2;
  std::vector<KeyRequest> requests(1 + random.below(2));
  for (KeyRequest& request : requests) {
    request = {std::nullopt, static_cast<uint32_t>(1 + random.below(3)),
               static_cast<uint32_t>(kArgon2MinMemoryKiB + random.below(random.below(4) == 0 ? 1500 : 60)),
               random.bytes(8 + random.below(100)), kArgon2OutputStep * (1 + random.below(longest))};
  }
  compare(random.bytes(1 + random.below(128)), requests, argon2ByLibgcrypt, caseNumber);
}

}  // namespace coffer::testing
