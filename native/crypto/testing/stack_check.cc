#include <pthread.h>

#include <algorithm>
#include <functional>
#include <optional>

#include "native/crypto/argon2.h"
#include "native/crypto/locked.h"
#include "native/crypto/pbkdf2.h"
#include "native/crypto/testing/check.h"
#include "native/crypto/xts.h"

namespace coffer::testing {
namespace {

constexpr uint8_t kUntouched = 0xa5;

// Runs `work` on a fresh stack, and checks that the deepest bytes that it used are wiped ones.
void expectWipedStack(const std::string& what, std::function<void()> work) {
  Buffer stack(256 * 1024, kUntouched);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack.data(), stack.size());
  pthread_t thread;
  const auto run = [](void* function) -> void* { return (*static_cast<std::function<void()>*>(function))(), nullptr; };
  expect(pthread_create(&thread, &attributes, run, &work) == 0, "no thread");
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);

  // The wipe itself leaves a few return addresses below what it clears.
  constexpr size_t kWipersFrames = 128, kClearedBytes = 8 * 1024;
  const auto deepest = std::find_if(stack.begin(), stack.end(), [](uint8_t byte) { return byte != kUntouched; });
  const auto cleared = std::span(deepest + kWipersFrames, kClearedBytes);
  expect(std::ranges::count(cleared, 0) == kClearedBytes, what + " goes deeper into the stack than is wiped");
}

}  // namespace

void checkStackIsWiped(Random& random, unsigned caseNumber) {
  const Buffer key = random.bytes(64);
  Buffer data = random.bytes(3000 * 16);
  const Cipher layers[] = {static_cast<Cipher>(caseNumber % 5)};
  std::optional<XtsCascade> xts;
  expectWipedStack("key set-up", [&] { xts.emplace(layers, key); });
  expectWipedStack("encryption", [&] { xts->encrypt(data.data(), data.data(), data.size(), 0); });
  expectWipedStack("decryption", [&] { xts->decrypt(data.data(), data.data(), data.size(), 0); });

  const std::atomic<bool> stop = false;
  const auto hash = static_cast<Hash>(caseNumber % 6);
  const std::vector<Pbkdf2Block> blocks(1 + random.below(pbkdf2Lanes(hash)), {key, 0, {data.data(), 20}});
  expectWipedStack("PBKDF2", [&] {
    pbkdf2(hash, key, 3, blocks, stop);
    wipeScratch();
  });
  expectWipedStack("Argon2id", [&] {
    argon2id(key, key, 16, 2, {data.data(), 192}, stop);
    wipeScratch();
  });
}

}  // namespace coffer::testing
