// What Node cannot do with files: holes, leases, files in memory, and old code pages.
#include <fcntl.h>
#include <iconv.h>
#include <sys/mman.h>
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
  exportFunction(exports, "isOpenElsewhere", [](Call call) {
    // The kernel grants a lease only on a file that nobody else has open. SIGURG, unlike SIGIO, is ignored.
    const int fd = fdOf(call[0]);
    fcntl(fd, F_SETSIG, SIGURG);
    const bool refused = fcntl(fd, F_SETLEASE, F_WRLCK) < 0 && errno == EAGAIN;
    fcntl(fd, F_SETLEASE, F_UNLCK);
    return Napi::Boolean::New(call.Env(), refused);
  });
  exportFunction(exports, "memoryFile", [](Call call) {
    return Napi::Number::New(call.Env(), check(memfd_create("coffer", MFD_CLOEXEC), "memfd_create"));
  });
  exportFunction(exports, "decodeCodePage", decodeCodePage);
}

const Exports kExports(exportFiles);

}  // namespace
}  // namespace coffer
