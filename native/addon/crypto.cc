// The native side of crypto.ts: XTS and key derivation.
#include <algorithm>

#include "native/addon/algorithm_names.h"
#include "native/addon/binding.h"
#include "native/crypto/derivation.h"
#include "native/crypto/locked.h"
#include "native/crypto/xts.h"

namespace coffer {
namespace {

Napi::Value createXts(const Napi::CallbackInfo& call) {
  return wrap(call.Env(), std::make_shared<XtsCascade>(layersOf(call[0]), bytesOf(call[1])));
}

template <auto Direction>
Napi::Value runXts(const Napi::CallbackInfo& call) {
  const auto data = bytesOf(call[1]);
  if (data.size() % 16 != 0) throw Napi::RangeError::New(call.Env(), "expected whole 16-byte blocks");
  (*unwrap<XtsCascade>(call[0]).*Direction)(data.data(), data.data(), data.size(), uint64Of(call[2]));
  return call.Env().Undefined();
}

uint32_t uint32Of(const Napi::Value& value) {
  const uint64_t number = uint64Of(value);
  if (number > UINT32_MAX) throw Napi::RangeError::New(value.Env(), "expected a 32-bit integer");
  return static_cast<uint32_t>(number);
}

KeyRequest keyRequestOf(const Napi::Object& request) {
  const auto salt = bytesOf(request["salt"]);
  const bool argon2 = request.Get("kdf").ToString().Utf8Value() == "argon2id";
  return {.hash = argon2 ? std::nullopt : std::optional(hashOf(request["kdf"])),
          .rounds = uint32Of(request[argon2 ? "passes" : "iterations"]),
          .memoryKiB = argon2 ? uint32Of(request["memoryKiB"]) : 0,
          .salt = {salt.begin(), salt.end()},
          .bytes = uint32Of(request["bytes"])};
}

Napi::Value startDerivation(const Napi::CallbackInfo& call) {
  const auto list = call[1].As<Napi::Array>();
  std::vector<KeyRequest> requests(list.Length());
  for (uint32_t index = 0; index < requests.size(); ++index) requests[index] = keyRequestOf(list.Get(index).ToObject());
  const auto derivation = std::make_shared<Derivation>(bytesOf(call[0]), std::move(requests));
  wipeScratch();
  return wrap(call.Env(), derivation);
}

Napi::Value nextDerivationEvents(const Napi::CallbackInfo& call) {
  const auto events = std::make_shared<std::vector<Derivation::Event>>();
  const auto wait = [events, derivation = unwrap<Derivation>(call[0])] { *events = derivation->nextEvents(); };
  return runOnThread(call.Env(), wait, [events](Napi::Env env) {
    auto list = Napi::Array::New(env);
    for (const Derivation::Event& event : *events) {
      auto item = Napi::Object::New(env);
      item["index"] = static_cast<double>(event.request);
      item["knownBytes"] = static_cast<double>(event.knownBytes);
      list[list.Length()] = item;
    }
    return list;
  });
}

Napi::Value readDerivedKey(const Napi::CallbackInfo& call) {
  const auto key = unwrap<Derivation>(call[0])->key(uint64Of(call[1]));
  const auto out = bytesOf(call[2]);
  std::copy_n(key.begin(), std::min(key.size(), out.size()), out.begin());
  wipeScratch();
  return call.Env().Undefined();
}

Napi::Value stopDerivation(const Napi::CallbackInfo& call) {
  unwrap<Derivation>(call[0])->stop();
  return call.Env().Undefined();
}

const Exports kExports([](Napi::Env, Napi::Object exports) {
  exportFunction(exports, "createXts", createXts);
  exportFunction(exports, "xtsEncrypt", runXts<&XtsCascade::encrypt>);
  exportFunction(exports, "xtsDecrypt", runXts<&XtsCascade::decrypt>);
  exportFunction(exports, "startDerivation", startDerivation);
  exportFunction(exports, "nextDerivationEvents", nextDerivationEvents);
  exportFunction(exports, "readDerivedKey", readDerivedKey);
  exportFunction(exports, "stopDerivation", stopDerivation);
});

}  // namespace
}  // namespace coffer
