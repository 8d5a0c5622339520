// Keys go to dm-crypt through the kernel's keyring, so that the helper never sees one.
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>

#include "native/addon/binding.h"
#include "native/crypto/locked.h"
#include "native/disk/keyctl.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

constexpr size_t kHalfBytes = 32;
// The permissions of a logon key. The user may find and link the key, which the helper does in their name.
constexpr uint32_t kPermissions = 0x3d190000;
// The permissions of a secret that is left for a later process. The user may find and read the secret.
constexpr uint32_t kReadablePermissions = 0x3f0b0000;

// The master keys are every layer's first half, then every layer's second.
long addLayerKey(const LockedBytes& keys, size_t layer, const std::string& name, int keyring) {
  const size_t layers = keys.size() / (2 * kHalfBytes);
  if (layer >= layers) throwErrno("add_key", EINVAL);
  const ScratchWiper wiper;
  const LockedBytes key(2 * kHalfBytes);
  std::copy_n(keys.data() + layer * kHalfBytes, kHalfBytes, key.data());
  std::copy_n(keys.data() + (layers + layer) * kHalfBytes, kHalfBytes, key.data() + kHalfBytes);
  const long serial = check(syscall(SYS_add_key, "logon", name.c_str(), key.data(), key.size(), keyring), "add_key");
  syscall(SYS_keyctl, KEYCTL_SETPERM, serial, kPermissions);
  return serial;
}

void leave(const std::string& name, std::span<const uint8_t> secret, uint64_t seconds) {
  // Only a key's possessor may change it, so it is linked to the user's keyring last.
  const long serial = syscall(SYS_add_key, "user", name.c_str(), secret.data(), secret.size(), KEY_SPEC_THREAD_KEYRING);
  if (serial < 0) return;
  syscall(SYS_keyctl, KEYCTL_SET_TIMEOUT, serial, seconds);
  syscall(SYS_keyctl, KEYCTL_SETPERM, serial, kReadablePermissions);
  syscall(SYS_keyctl, KEYCTL_LINK, serial, KEY_SPEC_USER_KEYRING);
}

size_t take(const std::string& name, std::span<uint8_t> into) {
  const long serial = syscall(SYS_keyctl, KEYCTL_SEARCH, KEY_SPEC_USER_KEYRING, "user", name.c_str(), 0);
  if (serial < 0) return 0;
  const auto length = static_cast<size_t>(syscall(SYS_keyctl, KEYCTL_READ, serial, into.data(), into.size()));
  syscall(SYS_keyctl, KEYCTL_INVALIDATE, serial);
  return length <= into.size() ? length : 0;
}

void exportKeyring(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "holdKeys", [](Call call) {
    const ScratchWiper wiper;
    return wrap(call.Env(), std::make_shared<LockedBytes>(std::span<const uint8_t>(bytesOf(call[0]))));
  });
  exportFunction(exports, "addLogonKey", [](Call call) {
    const int keyring = call[3].ToBoolean() ? KEY_SPEC_SESSION_KEYRING : KEY_SPEC_THREAD_KEYRING;
    const long serial =
        addLayerKey(*unwrap<LockedBytes>(call[0]), uint64Of(call[1]), call[2].As<Napi::String>(), keyring);
    return Napi::Number::New(call.Env(), static_cast<double>(serial));
  });
  exportFunction(exports, "removeLogonKey", [](Call call) {
    syscall(SYS_keyctl, KEYCTL_INVALIDATE, uint64Of(call[0]));
    return call.Env().Undefined();
  });
  exportFunction(exports, "leaveSecret", [](Call call) {
    leave(call[0].As<Napi::String>(), bytesOf(call[1]), uint64Of(call[2]));
    return call.Env().Undefined();
  });
  exportFunction(exports, "takeSecret", [](Call call) {
    return Napi::Number::New(call.Env(), static_cast<double>(take(call[0].As<Napi::String>(), bytesOf(call[1]))));
  });
}

const Exports kExports(exportKeyring);

}  // namespace
}  // namespace coffer
