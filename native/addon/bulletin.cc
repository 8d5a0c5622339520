// Gives the latest text to whoever connects, from a thread that never waits for a disk.
#include <sys/socket.h>

#include <mutex>
#include <thread>

#include "native/addon/binding.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

struct Bulletin {
  Fd listener;
  std::mutex mutex;
  std::string text;

  void serve() {
    for (;;) {
      const Fd client(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
      if (!client && errno != EINTR && errno != ECONNABORTED) return;
      const std::lock_guard lock(mutex);
      send(client.get(), text.data(), text.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    }
  }
};

void exportBulletin(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "serveBulletin", [](Call call) {
    const auto bulletin = std::make_shared<Bulletin>();
    bulletin->listener.reset(static_cast<int>(uint64Of(call[0])));
    std::thread([bulletin] { bulletin->serve(); }).detach();
    return wrap(call.Env(), bulletin);
  });
  exportFunction(exports, "postBulletin", [](Call call) {
    const auto bulletin = unwrap<Bulletin>(call[0]);
    const std::lock_guard lock(bulletin->mutex);
    bulletin->text = call[1].As<Napi::String>();
    return call.Env().Undefined();
  });
}

const Exports kExports(exportBulletin);

}  // namespace
}  // namespace coffer
