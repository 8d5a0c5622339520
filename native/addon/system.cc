// System calls that Node lacks.
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "native/addon/binding.h"
#include "native/disk/glibc.h"
#include "native/disk/mount_policy.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

int fdOf(const Napi::Value& value) { return static_cast<int>(uint64Of(value)); }
std::string textOf(const Napi::Value& value) { return value.As<Napi::String>(); }

Napi::Array numbers(Napi::Env env, const std::vector<int>& values) {
  auto array = Napi::Array::New(env);
  for (const int value : values) array.Set(array.Length(), value);
  return array;
}

// Arguments: path, and whether the socket keeps message boundaries.
Fd unixSocket(Call call, int (*join)(int, const sockaddr*, socklen_t)) {
  const std::string path = textOf(call[0]);
  sockaddr_un address{AF_UNIX, {}};
  if (path.size() >= sizeof address.sun_path) throwErrno("socket", ENAMETOOLONG);
  std::memcpy(address.sun_path, path.data(), path.size());
  Fd end(check(socket(AF_UNIX, (call[1].ToBoolean() ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_CLOEXEC, 0), "socket"));
  fchmod(end.get(), 0600);  // bind gives the file this mode, so it is never open to others.
  check(join(end.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), "socket");
  return end;
}

void exportSockets(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "socketPair", [](Call call) {
    int ends[2];
    check(socketpair(AF_UNIX, (call[0].ToBoolean() ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_CLOEXEC, 0, ends),
          "socketpair");
    return numbers(call.Env(), {ends[0], ends[1]});
  });
  exportFunction(exports, "listenUnix", [](Call call) {
    Fd listener = unixSocket(call, bind);
    check(listen(listener.get(), 16), "listen");
    return Napi::Number::New(call.Env(), listener.release());
  });
  exportFunction(exports, "connectUnix",
                 [](Call call) { return Napi::Number::New(call.Env(), unixSocket(call, connect).release()); });
  exportFunction(exports, "shutdownSocket", [](Call call) {
    shutdown(fdOf(call[0]), SHUT_RDWR);
    return call.Env().Undefined();
  });
  exportFunction(exports, "sendMessage", [](Call call) {
    const auto bytes = bytesOf(call[1]);
    const auto list = call[2].As<Napi::Array>();
    std::vector<int> fds(list.Length());
    for (uint32_t index = 0; index < fds.size(); index++) fds[index] = fdOf(list.Get(index));
    sendMessage(fdOf(call[0]), bytes.data(), bytes.size(), fds);
    return call.Env().Undefined();
  });
  exportFunction(exports, "receiveMessage", [](Call call) {
    struct Received {
      Fd socket;
      size_t length = 0;
      std::vector<Fd> fds;
    };
    const auto received = std::make_shared<Received>();
    received->socket = Fd::duplicate(fdOf(call[0]));
    const auto receive = [received, into = bytesOf(call[1])] {
      const Fd socket = std::move(received->socket);
      received->length = receiveMessage(socket.get(), into.data(), into.size(), received->fds);
    };
    const auto describe = [received](Napi::Env env) {
      std::vector<int> fds;
      for (Fd& fd : received->fds) fds.push_back(fd.release());
      auto result = Napi::Object::New(env);
      result.Set("length", static_cast<double>(received->length));
      result.Set("fds", numbers(env, fds));
      return result;
    };
    return runOnThread(call.Env(), receive, describe, call[1]);
  });
}

void exportFiles(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "tryLock", [](Call call) {
    // A filesystem without locks must not make its containers unusable.
    const bool held =
        flock(fdOf(call[0]), LOCK_NB | (call[1].ToBoolean() ? LOCK_EX : LOCK_SH)) < 0 && errno == EWOULDBLOCK;
    return Napi::Boolean::New(call.Env(), !held);
  });
  exportFunction(exports, "syncFilesystem", [](Call call) {
    return runOnThread(call.Env(), [path = textOf(call[0])] {
      check(syncfs(Fd(check(open(path.c_str(), O_RDONLY | O_CLOEXEC), "open")).get()), "syncfs");
    });
  });
  exportFunction(exports, "setFileTimes", [](Call call) {
    const auto time = [](uint64_t nanoseconds) {
      return timespec{static_cast<time_t>(nanoseconds / 1'000'000'000), static_cast<long>(nanoseconds % 1'000'000'000)};
    };
    const timespec times[] = {time(uint64Of(call[1])), time(uint64Of(call[2]))};
    return Napi::Boolean::New(call.Env(), futimens(fdOf(call[0]), times) == 0);
  });
  exportFunction(exports, "deviceGeometry", [](Call call) {
    uint64_t size = 0;
    int sectorSize = 0, readOnly = 0;
    check(ioctl(fdOf(call[0]), BLKGETSIZE64, &size), "ioctl");
    check(ioctl(fdOf(call[0]), BLKSSZGET, &sectorSize), "ioctl");
    check(ioctl(fdOf(call[0]), BLKROGET, &readOnly), "ioctl");
    auto geometry = Napi::Object::New(call.Env());
    geometry.Set("size", static_cast<double>(size));
    geometry.Set("sectorSize", sectorSize);
    geometry.Set("readOnly", readOnly != 0);
    return geometry;
  });
  exportFunction(exports, "shieldProcess", [](Call call) {
    prctl(PR_SET_DUMPABLE, 0);
    return call.Env().Undefined();
  });
  exportFunction(exports, "keepDescriptorsFromChildren", [](Call call) {
    if (close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC) == 0) return call.Env().Undefined();
    // Linux before 5.11 can only mark them one at a time.
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
      const int fd = std::stoi(entry.path().filename());
      if (fd > STDERR_FILENO) fcntl(fd, F_SETFD, FD_CLOEXEC);
    }
    return call.Env().Undefined();
  });
  exportFunction(exports, "markAsDiskServer", [](Call call) {
    // Keeps this process from waiting for memory that only its own writes can free. Only root may ask.
    prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
    return call.Env().Undefined();
  });
  exportFunction(exports, "mountRefusal", [](Call call) -> Napi::Value {
    try {
      parseMountOptions(textOf(call[0]), getuid());
      if (!call[1].IsUndefined()) checkMountDirectory(fdOf(call[1]), getuid(), textOf(call[2]));
      return call.Env().Undefined();
    } catch (const Refusal& refusal) {
      auto result = Napi::Object::New(call.Env());
      result.Set("code", refusal.code);
      result.Set("detail", refusal.what());
      return result;
    }
  });
}

const Exports kSockets(exportSockets), kFiles(exportFiles);

}  // namespace
}  // namespace coffer
