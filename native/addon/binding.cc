#include "native/addon/binding.h"

#include <cmath>
#include <cstring>
#include <exception>
#include <thread>
#include <vector>

#include "native/crypto/errors.h"
#include "native/disk/glibc.h"

namespace coffer {
namespace {

constexpr napi_type_tag kHandleTag = {0x636f666665722d68, 0x616e646c652d7631};

auto& exporters() {
  static std::vector<void (*)(Napi::Env, Napi::Object)> all;
  return all;
}

Napi::Error toJavaScript(Napi::Env env, const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Napi::Error& error) {
    return error;
  } catch (const CryptoError& error) {
    Napi::Error coded = Napi::Error::New(env, error.what());
    coded.Set("code", error.code());
    return coded;
  } catch (const std::system_error& error) {
    return systemError(env, error.code().value(), error.what());
  } catch (const std::bad_alloc&) {
    return systemError(env, ENOMEM, "out of memory");
  } catch (const std::exception& error) {
    return Napi::Error::New(env, error.what());
  }
}

Handle& handleOf(const Napi::Value& value) {
  if (!value.IsExternal() || !value.As<Napi::External<Handle>>().CheckTypeTag(&kHandleTag)) {
    throw Napi::TypeError::New(value.Env(), "expected a native handle");
  }
  return *value.As<Napi::External<Handle>>().Data();
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  exportFunction(exports, "release", [](const Napi::CallbackInfo& call) {
    handleOf(call[0]).object.reset();
    return call.Env().Undefined();
  });
  for (const auto add : exporters()) add(env, exports);
  return exports;
}

}  // namespace

Exports::Exports(void (*add)(Napi::Env, Napi::Object)) { exporters().push_back(add); }

Napi::Error systemError(Napi::Env env, int code, const std::string& message) {
  Napi::Error error = Napi::Error::New(env, message);
  const char* name = strerrorname_np(code);
  error.Set("code", name != nullptr ? name : "UNKNOWN");
  error.Set("errno", Napi::Number::New(env, -code));
  return error;
}

void exportFunction(Napi::Object exports, const char* name,
                    std::function<Napi::Value(const Napi::CallbackInfo&)> body) {
  auto guarded = [body = std::move(body)](const Napi::CallbackInfo& call) -> Napi::Value {
    try {
      return body(call);
    } catch (...) {
      throw toJavaScript(call.Env(), std::current_exception());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), std::move(guarded), name));
}

std::span<uint8_t> bytesOf(const Napi::Value& value) {
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_uint8_array) {
    throw Napi::TypeError::New(value.Env(), "expected a Uint8Array");
  }
  auto array = value.As<Napi::Uint8Array>();
  return {array.Data(), array.ByteLength()};
}

uint64_t uint64Of(const Napi::Value& value) {
  if (value.IsBigInt()) {
    bool lossless = false;
    const uint64_t big = value.As<Napi::BigInt>().Uint64Value(&lossless);
    if (lossless) return big;
  } else if (value.IsNumber()) {
    const double number = value.As<Napi::Number>().DoubleValue();
    if (number >= 0 && number < 0x1p53 && number == std::floor(number)) return static_cast<uint64_t>(number);
  }
  throw Napi::RangeError::New(value.Env(), "expected a non-negative integer");
}

Napi::Promise runOnThread(Napi::Env env, std::function<void()> work, std::function<Napi::Value(Napi::Env)> result,
                          const Napi::Value& keepAlive) {
  struct Job {
    Napi::Promise::Deferred deferred;
    std::function<Napi::Value(Napi::Env)> result;
    Napi::ObjectReference held;
    std::exception_ptr failure;
  };
  // Deleted on the JavaScript thread, the only one that may touch its references.
  auto* job = new Job{Napi::Promise::Deferred::New(env), std::move(result), {}, {}};
  if (!keepAlive.IsEmpty() && keepAlive.IsObject()) job->held = Napi::Persistent(keepAlive.As<Napi::Object>());
  const Napi::Promise promise = job->deferred.Promise();
  auto completion = Napi::ThreadSafeFunction::New(env, Napi::Function(), "coffer", 0, 1);
  std::thread([job, completion, work = std::move(work)]() mutable {
    try {
      work();
    } catch (...) {
      job->failure = std::current_exception();
    }
    work = nullptr;  // Lets go of what it captured before JavaScript hears that it has finished.
    const napi_status status = completion.BlockingCall([job](Napi::Env env, Napi::Function) {
      const std::unique_ptr<Job> owner(job);
      try {
        if (job->failure) std::rethrow_exception(job->failure);
        job->deferred.Resolve(job->result ? job->result(env) : env.Undefined());
      } catch (...) {
        job->deferred.Reject(toJavaScript(env, std::current_exception()).Value());
      }
    });
    if (status == napi_ok) completion.Release();
  }).detach();
  return promise;
}

Napi::Value wrapHandle(Napi::Env env, Handle handle) {
  auto external =
      Napi::External<Handle>::New(env, new Handle(std::move(handle)), [](Napi::Env, Handle* held) { delete held; });
  external.TypeTag(&kHandleTag);
  return external;
}

const std::shared_ptr<void>& unwrapHandle(const Napi::Value& value, const std::type_info& type) {
  const Handle& handle = handleOf(value);
  if (*handle.type != type) throw Napi::TypeError::New(value.Env(), "wrong kind of native handle");
  if (!handle.object) throw Napi::Error::New(value.Env(), "the native handle was released");
  return handle.object;
}

NODE_API_MODULE(coffer, initialise)

}  // namespace coffer
