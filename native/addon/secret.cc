// The native side of secret.ts: secrets in locked memory.
#include <algorithm>

#include "native/addon/binding.h"
#include "native/crypto/locked.h"

namespace coffer {
namespace {

Napi::Value lockSecret(const Napi::CallbackInfo& call) {
  const auto secret = std::make_shared<LockedBytes>(bytesOf(call[0]));
  wipeScratch();
  return wrap(call.Env(), secret);
}

Napi::Value revealSecret(const Napi::CallbackInfo& call) {
  const auto secret = unwrap<LockedBytes>(call[0]);
  // An ArrayBuffer's bytes lie outside the JavaScript heap, so the garbage collector never copies them.
  auto copy = Napi::ArrayBuffer::New(call.Env(), secret->size());
  std::copy_n(secret->data(), secret->size(), static_cast<uint8_t*>(copy.Data()));
  wipeScratch();
  return copy;
}

const Exports kExports([](Napi::Env, Napi::Object exports) {
  exportFunction(exports, "lockSecret", lockSecret);
  exportFunction(exports, "revealSecret", revealSecret);
});

}  // namespace
}  // namespace coffer
