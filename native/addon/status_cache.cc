// Gives the latest text to whoever connects, from a thread that never waits for a disk.
// While writes are held for lack of room, a second line says so, and the client may answer with a byte to end the
// holds.
#include <sys/socket.h>

#include <mutex>
#include <thread>

#include "native/addon/binding.h"
#include "native/disk/hold.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

constexpr timeval kAnswerTimeout{1, 0};

bool asksToEndHolds(int client) {
  shutdown(client, SHUT_WR);
  setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &kAnswerTimeout, sizeof kAnswerTimeout);
  char answer = 0;
  return recv(client, &answer, 1, 0) == 1;
}

struct StatusCache {
  Fd listener;
  std::mutex mutex;
  std::string text;

  void serve() {
    for (;;) {
      const Fd client(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
      if (!client && errno != EINTR && errno != ECONNABORTED) return;
      const bool holding = Hold::any();
      const std::string lines = latest() + (holding ? "holding\n" : "");
      send(client.get(), lines.data(), lines.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
      if (holding && asksToEndHolds(client.get())) Hold::endCurrent();
    }
  }

  std::string latest() {
    const std::lock_guard lock(mutex);
    return text;
  }
};

void exportStatusCache(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "serveStatusCache", [](Call call) {
    const auto statusCache = std::make_shared<StatusCache>();
    statusCache->listener.reset(static_cast<int>(uint64Of(call[0])));
    std::thread([statusCache] { statusCache->serve(); }).detach();
    return wrap(call.Env(), statusCache);
  });
  exportFunction(exports, "updateStatusCache", [](Call call) {
    const auto statusCache = unwrap<StatusCache>(call[0]);
    const std::lock_guard lock(statusCache->mutex);
    statusCache->text = call[1].As<Napi::String>();
    return call.Env().Undefined();
  });
}

const Exports kExports(exportStatusCache);

}  // namespace
}  // namespace coffer
