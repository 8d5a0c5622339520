// Preloaded into ntfs-3g, whose own FUSE library can mount only as root. Coffer has fusermount3 make the mount, and
// this hands the driver that mount's descriptor in place of a new one.
#include <sys/syscall.h>
#include <sys/types.h>
#include <unistd.h>

#include <cstdarg>
#include <cstring>

namespace {

constexpr int kMountedFuse = 3;
constexpr int kCurrentDirectory = -100;

}  // namespace

extern "C" {

[[gnu::visibility("default")]] int open(const char* path, int flags, ...) {
  if (std::strcmp(path, "/dev/fuse") == 0) return kMountedFuse;
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = va_arg(rest, mode_t);
  va_end(rest);
  return static_cast<int>(syscall(SYS_openat, kCurrentDirectory, path, flags, mode));
}

// What an ntfs-3g that is built on the system's libfuse calls.
[[gnu::visibility("default"), gnu::alias("open")]] int open64(const char* path, int flags, ...);

[[gnu::visibility("default")]] int mount(const char*, const char*, const char*, unsigned long, const void*) {
  return 0;
}
}
