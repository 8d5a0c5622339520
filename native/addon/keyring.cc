// Keys go to dm-crypt through the kernel's keyring, so that the helper never sees one.
#include <linux/keyctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>

#include "native/addon/binding.h"
#include "native/crypto/locked.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

constexpr size_t kHalfBytes = 32;
// The user may find and link it, which the helper does in their name.
constexpr uint32_t kPermissions = 0x3d190000;

// The master keys are every layer's first half, then every layer's second.
long lend(const LockedBytes& keys, size_t layer, const std::string& name) {
  const size_t layers = keys.size() / (2 * kHalfBytes);
  if (layer >= layers) throwErrno("add_key", EINVAL);
  const ScratchWiper wiper;
  const LockedBytes key(2 * kHalfBytes);
  std::copy_n(keys.data() + layer * kHalfBytes, kHalfBytes, key.data());
  std::copy_n(keys.data() + (layers + layer) * kHalfBytes, kHalfBytes, key.data() + kHalfBytes);
  const long serial =
      check(syscall(SYS_add_key, "logon", name.c_str(), key.data(), key.size(), KEY_SPEC_THREAD_KEYRING), "add_key");
  syscall(SYS_keyctl, KEYCTL_SETPERM, serial, kPermissions);
  return serial;
}

void exportKeyring(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "holdKeys", [](Call call) {
    const ScratchWiper wiper;
    return wrap(call.Env(), std::make_shared<LockedBytes>(std::span<const uint8_t>(bytesOf(call[0]))));
  });
  exportFunction(exports, "lendKey", [](Call call) {
    const long serial = lend(*unwrap<LockedBytes>(call[0]), uint64Of(call[1]), call[2].As<Napi::String>());
    return Napi::Number::New(call.Env(), static_cast<double>(serial));
  });
  exportFunction(exports, "withdrawKey", [](Call call) {
    syscall(SYS_keyctl, KEYCTL_INVALIDATE, uint64Of(call[0]));
    return call.Env().Undefined();
  });
}

const Exports kExports(exportKeyring);

}  // namespace
}  // namespace coffer
