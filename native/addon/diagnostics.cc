// The native side of diagnostics.ts: processor details, benchmarks and self-tests.
#include <sys/resource.h>

#include <string>

#include "native/addon/algorithm_names.h"
#include "native/addon/binding.h"
#include "native/crypto/block_cipher.h"
#include "native/crypto/cpu.h"
#include "native/crypto/resources.h"
#include "native/crypto/self_test.h"
#include "native/crypto/throughput.h"

namespace coffer {
namespace {

Napi::Value describeCpu(const Napi::CallbackInfo& call) {
  auto paths = Napi::Array::New(call.Env());
  for (const std::string_view path : supportedCpuPaths()) paths[paths.Length()] = std::string(path);
  auto cpu = Napi::Object::New(call.Env());
  cpu["cores"] = processorCount();
  cpu["path"] = std::string(cpuPath());
  cpu["supportedPaths"] = paths;
  cpu["hardwareAes"] = hasHardwareAes();
  return cpu;
}

Napi::Value setCryptoLimits(const Napi::CallbackInfo& call) {
  limitCryptoThreads(call[1].ToNumber().Uint32Value());
  allowHardwareAes(call[0].ToBoolean());
  return call.Env().Undefined();
}

Napi::Value measure(const Napi::CallbackInfo& call, std::function<void(std::span<uint8_t>)> process) {
  const auto rate = std::make_shared<double>();
  const auto work = [rate, buffer = bytesOf(call[0]), threads = call[1].ToNumber().Uint32Value(),
                     process = std::move(process)] { *rate = measureThroughput(buffer, threads, process); };
  return runOnThread(
      call.Env(), work, [rate](Napi::Env env) { return Napi::Number::New(env, *rate); }, call[0]);
}

Napi::Value measureXts(const Napi::CallbackInfo& call) {
  const auto direction = call[3].ToBoolean() ? &XtsCascade::encrypt : &XtsCascade::decrypt;
  return measure(call, [direction, xts = unwrap<XtsCascade>(call[2])](std::span<uint8_t> data) {
    (*xts.*direction)(data.data(), data.data(), data.size(), 0);
  });
}

Napi::Value measureHash(const Napi::CallbackInfo& call) {
  return measure(call,
                 [hash = hashOf(call[2])](std::span<uint8_t> data) { Hasher(hash).add(data).finish(data.data()); });
}

Napi::Value runEcb(const Napi::CallbackInfo& call) {
  const auto key = bytesOf(call[1]), block = bytesOf(call[2]);
  if (key.size() != kCipherKeyBytes || block.size() != kBlockBytes) {
    throw Napi::RangeError::New(call.Env(), "expected a 32-byte key and a 16-byte block");
  }
  const ScratchWiper wiper;
  const BlockCipher cipher(testedCipherKernel(cipherOf(call[0])), key.first<kCipherKeyBytes>());
  cipher.ecb(call[3].ToBoolean(), block.data(), block.data(), block.size());
  return call.Env().Undefined();
}

Napi::Value limitCoreDumps(const Napi::CallbackInfo& call) {
  const pid_t process = call[0].ToNumber().Int32Value();
  rlimit limit{};
  if (prlimit(process, RLIMIT_CORE, nullptr, &limit) < 0) return Napi::Boolean::New(call.Env(), false);
  limit.rlim_cur = 1;
  return Napi::Boolean::New(call.Env(), prlimit(process, RLIMIT_CORE, &limit, nullptr) == 0);
}

const Exports kExports([](Napi::Env, Napi::Object exports) {
  exportFunction(exports, "describeCpu", describeCpu);
  exportFunction(exports, "setCryptoLimits", setCryptoLimits);
  exportFunction(exports, "measureXts", measureXts);
  exportFunction(exports, "measureHash", measureHash);
  exportFunction(exports, "runEcb", runEcb);
  exportFunction(exports, "limitCoreDumps", limitCoreDumps);
  exportFunction(exports, "testEverything",
                 [](const Napi::CallbackInfo& call) { return runOnThread(call.Env(), testEverything); });
});

}  // namespace
}  // namespace coffer
