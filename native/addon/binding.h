// What the addon's source files share: exporting functions, reading arguments, worker threads and native handles.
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

// Returns the bytes of a Uint8Array without copying them. Throws a TypeError for any other value.
std::span<uint8_t> bytesOf(const Napi::Value& value);
// Reads a non-negative safe integer, or a BigInt that fits 64 bits. Throws a RangeError for any other value.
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

// Makes a JavaScript handle that shares `object`.
template <typename T>
Napi::Value wrap(Napi::Env env, std::shared_ptr<T> object) {
  return wrapHandle(env, {&typeid(T), std::move(object)});
}

// Returns the object behind a handle. Throws if the handle is of another type or has been released.
template <typename T>
std::shared_ptr<T> unwrap(const Napi::Value& value) {
  return std::static_pointer_cast<T>(unwrapHandle(value, typeid(T)));
}

}  // namespace coffer
