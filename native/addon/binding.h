#pragma once

#include <napi.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <system_error>
#include <utility>

namespace coffer {

// A source file adds its exports with `const Exports kExports(function);`.
struct Exports {
  explicit Exports(void (*add)(Napi::Env, Napi::Object));
};

// An Error with `code` and `errno`, like those of node:fs.
Napi::Error systemError(Napi::Env env, int code, const std::string& message);

// Exports `body`, turning the C++ exceptions that it throws into JavaScript ones.
void exportFunction(Napi::Object exports, const char* name, std::function<Napi::Value(const Napi::CallbackInfo&)> body);

std::span<uint8_t> bytesOf(const Napi::Value& value);
// A non-negative safe integer, or a BigInt.
uint64_t uint64Of(const Napi::Value& value);

// Runs `work` on a thread of its own, so that it may block for ever without starving libuv's pool, then resolves
// with `result`. `keepAlive` is held until then.
Napi::Promise runOnThread(Napi::Env env, std::function<void()> work, std::function<Napi::Value(Napi::Env)> result = {},
                          const Napi::Value& keepAlive = {});

// An opaque JavaScript handle that shares a native object. `release(handle)` gives its share up at once, so keys
// never wait for the garbage collector.
struct Handle {
  const std::type_info* type;
  std::shared_ptr<void> object;
};
Napi::Value wrapHandle(Napi::Env env, Handle handle);
const std::shared_ptr<void>& unwrapHandle(const Napi::Value& value, const std::type_info& type);

template <typename T>
Napi::Value wrap(Napi::Env env, std::shared_ptr<T> object) {
  return wrapHandle(env, {&typeid(T), std::move(object)});
}

template <typename T>
std::shared_ptr<T> unwrap(const Napi::Value& value) {
  return std::static_pointer_cast<T>(unwrapHandle(value, typeid(T)));
}

}  // namespace coffer
