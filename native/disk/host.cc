#include "native/disk/host.h"

#include <fcntl.h>
#include <unistd.h>

namespace coffer {
namespace {

template <typename Transfer, typename Byte>
int transferAll(Transfer transfer, int fd, Byte* data, size_t bytes, uint64_t offset) {
  for (size_t done = 0; done < bytes;) {
    const ssize_t part = TEMP_FAILURE_RETRY(transfer(fd, data + done, bytes - done, static_cast<off_t>(offset + done)));
    if (part <= 0) return part < 0 ? errno : EIO;
    done += part;
  }
  return 0;
}

}  // namespace

int Host::read(uint8_t* out, size_t bytes, uint64_t offset) { return transferAll(pread, fd(), out, bytes, offset); }

int Host::write(const uint8_t* data, size_t bytes, uint64_t offset) {
  return transferAll(pwrite, fd(), data, bytes, offset);
}

int Host::punchHole(uint64_t bytes, uint64_t offset) {
  constexpr int kMode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
  return fallocate(fd(), kMode, static_cast<off_t>(offset), static_cast<off_t>(bytes)) < 0 ? errno : 0;
}

int Host::flush() { return TEMP_FAILURE_RETRY(fdatasync(fd())) < 0 ? errno : 0; }

}  // namespace coffer
