// Preloaded into fuse2fs and ntfs-3g, which must run on one thread. It stands between them and /dev/fuse:
// - Their FUSE library gives each name of a file an inode of its own, so the kernel's idea of where a hard-linked
//   file ends, and of what it holds, goes stale. An append is moved to the real end, and no old pages are kept.
// - FUSE passes no sync(2) on, so a change has to be in the host's page cache by the time its file is closed.
// - It ends the driver on SIGWINCH, as if the last copy of its mount had gone.
// COFFER_DISK names the driver's disk. With COFFER_DIRSYNC, a change to a directory waits for stable storage.
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <vector>

namespace {

// The header and the start of a request's arguments.
struct Request {
  fuse_in_header header;
  union {
    fuse_open_in open;
    fuse_write_in write;
  };
};

// The start of libext2fs's public struct_ext2_filsys.
struct ExtFilesystem {
  long magic;
  void* channel;
};

// The kernel's own requests have small even numbers.
constexpr uint64_t kOwnRequest = UINT64_MAX;
// FOPEN_NOFLUSH (Linux 5.16), which older headers lack and older kernels ignore.
constexpr uint32_t kNoFlush = 1 << 5;
// Smaller reads cannot be of /dev/fuse, which refuses them.
constexpr size_t kLeastRoom = FUSE_MIN_READ_BUFFER;

volatile sig_atomic_t ending = 0;
int fuseFd = -1;
Request current{};
// A request that waits while the driver is asked about its file, and the answer.
std::vector<char> postponed;
std::optional<fuse_attr> attributes;
// How far the latest change has got.
enum class Stored { kInDriver, kInHostCache, kOnDisk } stored = Stored::kOnDisk;
ExtFilesystem* extFilesystem = nullptr;

template <typename Function>
Function* lookUp(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

[[gnu::constructor]] void listenForEnd() {
  struct sigaction action {};
  action.sa_handler = [](int) { ending = 1; };
  sigaction(SIGWINCH, &action, nullptr);
}

bool isFuse(int fd) {
  struct stat status {};
  if (fuseFd < 0 && fstat(fd, &status) == 0 && S_ISCHR(status.st_mode) && status.st_rdev == makedev(10, 229)) {
    fuseFd = fd;
  }
  return fd == fuseFd;
}

bool changesDirectory(uint32_t opcode) {
  constexpr std::array kOpcodes{FUSE_CREATE, FUSE_MKNOD, FUSE_MKDIR,  FUSE_SYMLINK, FUSE_LINK,
                                FUSE_UNLINK, FUSE_RMDIR, FUSE_RENAME, FUSE_RENAME2};
  return std::ranges::count(kOpcodes, static_cast<fuse_opcode>(opcode)) > 0;
}

bool changesFile(uint32_t opcode) {
  return opcode == FUSE_WRITE || opcode == FUSE_SETATTR || opcode == FUSE_FALLOCATE || opcode == FUSE_SETXATTR;
}

// syncfs(2) is not passed on either, but `sync -f` first opens its argument in a way that few other programs do.
bool precedesSyncfs(const Request& request) {
  if (request.header.opcode == FUSE_OPENDIR) return (request.open.flags & O_DIRECTORY) == 0;
  return request.header.opcode == FUSE_OPEN && (request.open.flags & (O_ACCMODE | O_NONBLOCK)) == O_NONBLOCK;
}

bool isAppend(const Request& request) {
  return request.header.opcode == FUSE_WRITE && (request.write.flags & O_APPEND) != 0 &&
         (request.write.write_flags & FUSE_WRITE_CACHE) == 0;
}

int diskFd() {
  static const char* const path = getenv("COFFER_DISK");
  static const int fd = path != nullptr ? open(path, O_RDONLY | O_CLOEXEC) : -1;
  return fd;
}

// A block device has a page cache of its own, which sync(2) empties only after it has dealt with the host.
bool diskHasCache() {
  struct stat status {};
  static const bool isDevice = fstat(diskFd(), &status) == 0 && S_ISBLK(status.st_mode);
  return isDevice;
}

bool holdsChangesBack() { return extFilesystem != nullptr || diskHasCache(); }

// Switching libext2fs's block cache off writes it out, with no wait for the disk. Writing the allocation bitmaps too
// would take time in proportion to the volume's size, and the check that follows a crash rebuilds them.
bool emptyExtCache() {
  static const auto setOptions = lookUp<long(void*, const char*)>("io_channel_set_options");
  static const auto flushAll = lookUp<long(ExtFilesystem*)>("ext2fs_flush");
  const bool emptied = setOptions(extFilesystem->channel, "cache=off") == 0;
  setOptions(extFilesystem->channel, "cache=on");
  return emptied || flushAll(extFilesystem) == 0;
}

// Gets the driver's changes as far as the host's page cache.
bool handToHost() {
  constexpr unsigned kAndWait = SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
  if (stored != Stored::kInDriver) return true;
  if (extFilesystem != nullptr && !emptyExtCache()) return false;
  if (diskHasCache() && sync_file_range(diskFd(), 0, 0, kAndWait) != 0) return false;
  stored = Stored::kInHostCache;
  return true;
}

bool handToDisk() {
  if (stored != Stored::kOnDisk && handToHost() && fdatasync(diskFd()) == 0) stored = Stored::kOnDisk;
  return stored == Stored::kOnDisk;
}

// Stores as much as the answer to the current request promises. False if that failed.
bool storeChanges() {
  static const bool dirsync = getenv("COFFER_DIRSYNC") != nullptr;
  const uint32_t opcode = current.header.opcode;
  if (changesDirectory(opcode) || changesFile(opcode)) stored = Stored::kInDriver;
  if (dirsync && changesDirectory(opcode)) return handToDisk();
  // The disk remembers a failure, and reading must still be possible after one.
  if (precedesSyncfs(current)) handToDisk();
  if (opcode == FUSE_FLUSH) return handToHost();
  // A new file is stored when it is closed.
  const bool changesName = changesDirectory(opcode) && opcode != FUSE_CREATE;
  return changesName || opcode == FUSE_SETATTR ? handToHost() : true;
}

ssize_t askForAttributes(char* room, size_t size) {
  postponed.assign(room, room + size);
  attributes.reset();
  struct {
    fuse_in_header header;
    fuse_getattr_in arguments;
  } question{current.header, {}};
  question.header.len = sizeof question;
  question.header.opcode = FUSE_GETATTR;
  question.header.unique = kOwnRequest;
  std::memcpy(room, &question, sizeof question);
  return sizeof question;
}

ssize_t resumePostponed(char* room) {
  const size_t size = postponed.size();
  std::memcpy(room, postponed.data(), size);
  postponed.clear();
  if (isAppend(current) && attributes) {
    current.write.offset = attributes->size;
    std::memcpy(room, &current, sizeof current);
  }
  return static_cast<ssize_t>(size);
}

ssize_t nextRequest(char* room, size_t capacity) {
  if (!postponed.empty()) return resumePostponed(room);
  if (ending != 0) {
    errno = ENODEV;
    return -1;
  }
  const ssize_t size = syscall(SYS_read, fuseFd, room, capacity);
  if (size <= 0) return size;
  std::memcpy(&current, room, sizeof current);
  return isAppend(current) || current.header.opcode == FUSE_OPEN ? askForAttributes(room, size) : size;
}

// A reply's first part is its header. Returns whether the kernel is to get it.
bool amendReply(const iovec* parts, int count) {
  auto& header = *static_cast<fuse_out_header*>(parts[0].iov_base);
  const bool hasBody = header.error == 0 && count > 1;
  if (header.unique == kOwnRequest) {
    if (hasBody) attributes = static_cast<const fuse_attr_out*>(parts[1].iov_base)->attr;
    return false;
  }
  if (header.unique != current.header.unique) return true;
  const uint32_t opcode = current.header.opcode;
  if (opcode == FUSE_OPEN && hasBody) {
    uint32_t& flags = static_cast<fuse_open_out*>(parts[1].iov_base)->open_flags;
    if (attributes && attributes->nlink > 1) flags &= ~FOPEN_KEEP_CACHE;
    if ((current.open.flags & O_ACCMODE) == O_RDONLY) flags |= kNoFlush;
  }
  // After ENOSYS the kernel would no longer say when a file is closed.
  if (opcode == FUSE_FLUSH && header.error == -ENOSYS && holdsChangesBack()) header.error = 0;
  if (header.error == 0 && !storeChanges()) {
    header.error = -EIO;
    header.len = sizeof header;
  }
  return true;
}

}  // namespace

extern "C" {

// The C library declares `read` with reserved parameter names, and defines it inline when it is fortified.
[[gnu::visibility("default")]] ssize_t interposedRead(int fd, void* room, size_t capacity) __asm__("read");
ssize_t interposedRead(int fd, void* room, size_t capacity) {
  if (capacity >= kLeastRoom && isFuse(fd)) return nextRequest(static_cast<char*>(room), capacity);
  return syscall(SYS_read, fd, room, capacity);
}

[[gnu::visibility("default")]] ssize_t interposedWritev(int fd, const iovec* parts, int count) __asm__("writev");
ssize_t interposedWritev(int fd, const iovec* parts, int count) {
  if (fd != fuseFd) return syscall(SYS_writev, fd, parts, count);
  const auto& header = *static_cast<const fuse_out_header*>(parts[0].iov_base);
  if (!amendReply(parts, count)) return header.len;
  return syscall(SYS_writev, fd, parts, header.error == 0 ? count : 1);
}

// Notes the filesystem that fuse2fs serves.
// NOLINTNEXTLINE(readability-identifier-naming)
[[gnu::visibility("default")]] long ext2fs_open2(const char* name, const char* options, int flags, int superblock,
                                                 unsigned blockSize, void* manager, ExtFilesystem** filesystem) {
  const auto original = lookUp<decltype(ext2fs_open2)>("ext2fs_open2");
  const long error = original(name, options, flags, superblock, blockSize, manager, filesystem);
  if (error == 0) extFilesystem = *filesystem;
  return error;
}
}
