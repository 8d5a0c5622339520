// What Node cannot do with files: holes, leases, files without a name, and old code pages.
#include <fcntl.h>
#include <iconv.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <csignal>

#include "native/addon/binding.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

int fdOf(const Napi::Value& value) { return static_cast<int>(uint64Of(value)); }
off_t offsetOf(const Napi::Value& value) { return static_cast<off_t>(uint64Of(value)); }

Napi::Value decodeCodePage(Call call) {
  const std::string name = "CP" + std::to_string(uint64Of(call[0]));
  iconv_t converter = iconv_open("UTF-8", name.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) return call.Env().Undefined();
  const auto bytes = bytesOf(call[1]);
  std::string text;
  char* from = reinterpret_cast<char*>(bytes.data());
  for (size_t left = bytes.size(); left > 0;) {
    char piece[64];
    char* to = piece;
    size_t room = sizeof piece;
    const bool invalid = iconv(converter, &from, &left, &to, &room) == static_cast<size_t>(-1) && errno != E2BIG;
    iconv(converter, nullptr, nullptr, &to, &room);
    text.append(piece, to);
    if (invalid) text += "\uFFFD", from++, left--;
  }
  iconv_close(converter);
  return Napi::String::New(call.Env(), text);
}

// NFS and SMB refuse a lease whenever their server has not delegated the file, which says nothing about other programs.
bool isOnNetwork(int fd) {
  constexpr uint32_t kNfs = 0x6969;
  constexpr uint32_t kCifs = 0xff534d42;
  constexpr uint32_t kSmb2 = 0xfe534d42;
  struct statfs filesystem {};
  if (fstatfs(fd, &filesystem) < 0) return false;
  const auto type = static_cast<uint32_t>(filesystem.f_type);
  return type == kNfs || type == kCifs || type == kSmb2;
}

// The kernel grants a read lease only if nobody has the file open for writing, and a write lease only if nobody else
// has it open at all.
Napi::Value leaseConflict(Call call) {
  const int fd = fdOf(call[0]);
  if (isOnNetwork(fd)) return call.Env().Undefined();
  // Someone who opens the file meanwhile causes a signal. SIGIO would end this process, and SIGURG is ignored.
  fcntl(fd, F_SETSIG, SIGURG);
  if (fcntl(fd, F_SETLEASE, call[1].ToBoolean() ? F_WRLCK : F_RDLCK) < 0) {
    return errno == EAGAIN ? Napi::Boolean::New(call.Env(), true) : call.Env().Undefined();
  }
  fcntl(fd, F_SETLEASE, F_UNLCK);
  return Napi::Boolean::New(call.Env(), false);
}

void exportFiles(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "reserveSpace", [](Call call) {
    return runOnThread(call.Env(), [fd = fdOf(call[0]), from = offsetOf(call[1]), to = offsetOf(call[2])] {
      if (fallocate(fd, 0, from, to - from) < 0) check(errno == EOPNOTSUPP ? ftruncate(fd, to) : -1, "fallocate");
    });
  });
  exportFunction(exports, "firstHole", [](Call call) {
    return Napi::Number::New(call.Env(), static_cast<double>(lseek(fdOf(call[0]), 0, SEEK_HOLE)));
  });
  exportFunction(exports, "punchHole", [](Call call) {
    constexpr int kMode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    return Napi::Boolean::New(call.Env(), fallocate(fdOf(call[0]), kMode, offsetOf(call[1]), offsetOf(call[2])) == 0);
  });
  exportFunction(exports, "leaseConflict", leaseConflict);
  exportFunction(exports, "openUnnamedFile", [](Call call) -> Napi::Value {
    const int fd = open(call[0].As<Napi::String>().Utf8Value().c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EOPNOTSUPP) return call.Env().Undefined();
    return Napi::Number::New(call.Env(), check(fd, "open"));
  });
  exportFunction(exports, "linkOpenFile", [](Call call) {
    const std::string source = "/proc/self/fd/" + std::to_string(fdOf(call[0]));
    const std::string name = call[1].As<Napi::String>().Utf8Value();
    check(linkat(AT_FDCWD, source.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW), "link");
    return call.Env().Undefined();
  });
  exportFunction(exports, "readOnThread", [](Call call) {
    const auto length = std::make_shared<ssize_t>();
    const auto readOnce = [length, fd = fdOf(call[0]), into = bytesOf(call[1])] {
      *length = TEMP_FAILURE_RETRY(read(fd, into.data(), into.size()));
      if (*length < 0) throwErrno("read", errno);
    };
    const auto result = [length](Napi::Env env) { return Napi::Number::New(env, static_cast<double>(*length)); };
    return runOnThread(call.Env(), readOnce, result, call[1]);
  });
  exportFunction(exports, "dropCache", [](Call call) {
    posix_fadvise(fdOf(call[0]), offsetOf(call[1]), offsetOf(call[2]), POSIX_FADV_DONTNEED);
    return call.Env().Undefined();
  });
  exportFunction(exports, "disableCopyOnWrite", [](Call call) {
    // Filesystems that overwrite in place refuse the flag, and have no need of it.
    int flags = 0;
    if (ioctl(fdOf(call[0]), FS_IOC_GETFLAGS, &flags) == 0) {
      flags |= FS_NOCOW_FL;
      ioctl(fdOf(call[0]), FS_IOC_SETFLAGS, &flags);
    }
    return call.Env().Undefined();
  });
  exportFunction(exports, "memoryFile", [](Call call) {
    return Napi::Number::New(call.Env(), check(memfd_create("coffer", MFD_CLOEXEC), "memfd_create"));
  });
  exportFunction(exports, "decodeCodePage", decodeCodePage);
}

const Exports kExports(exportFiles);

}  // namespace
}  // namespace coffer
