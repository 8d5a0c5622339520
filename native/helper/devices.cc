#include "native/helper/devices.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <cstring>
#include <fstream>
#include <thread>

#include "native/helper/protocol.h"
#include "native/helper/wait.h"

namespace coffer::helper {
namespace {

using namespace std::chrono_literals;

// Two of the largest requests that FUSE carries. With the kernel's 128 KiB, waking the server for each request takes as
// long as answering it.
constexpr long kReadAheadSectors = (2 << 20) / 512;

bool isNumbered(const std::string& path, const std::string& prefix) {
  return path.size() > prefix.size() && path.starts_with(prefix) &&
         path.find_first_not_of("0123456789", prefix.size()) == std::string::npos;
}

std::string attributePath(const std::string& device, const char* name) {
  return "/sys/block/" + device.substr(sizeof "/dev") + "/" + name;
}

Fd openToHold(const std::string& path) { return Fd(open(path.c_str(), O_RDONLY | O_CLOEXEC)); }

}  // namespace

std::string blockAttribute(const std::string& device, const char* name) {
  std::string line;
  std::getline(std::ifstream(attributePath(device, name)), line);
  return line;
}

Device attachLoop(int file, const DeviceShape& shape, const std::string& tag, const Extent& part) {
  const Fd control(open("/dev/loop-control", O_RDWR | O_CLOEXEC));
  if (!control) throw Refusal("backend-unavailable", "loop");
  loop_config config{};
  config.fd = file;
  config.block_size = shape.sectorSize;
  config.info.lo_flags = LO_FLAGS_AUTOCLEAR | LO_FLAGS_DIRECT_IO | (shape.readOnly ? LO_FLAGS_READ_ONLY : 0);
  config.info.lo_offset = part.start;
  config.info.lo_sizelimit = part.size;
  std::memcpy(config.info.lo_file_name, tag.c_str(), tag.size() + 1);

  // Another program may take the free device first.
  for (int attempt = 0;; attempt++) {
    const std::string path =
        "/dev/loop" + std::to_string(check(ioctl(control.get(), LOOP_CTL_GET_FREE), "find a loop device"));
    const Fd loop(open(path.c_str(), O_RDWR | O_CLOEXEC));
    if (loop && ioctl(loop.get(), LOOP_CONFIGURE, &config) == 0) return {path, openToHold(path)};
    if ((errno != EBUSY && errno != ENXIO) || attempt == 200) throwErrno("attach " + path);
    std::this_thread::sleep_for(5ms);
  }
}

void raiseReadAhead(Device& device) {
  long sectors = 0;
  if (ioctl(device.hold.get(), BLKRAGET, &sectors) < 0 || sectors >= kReadAheadSectors) return;
  if (ioctl(device.hold.get(), BLKRASET, kReadAheadSectors) == 0) device.earlierReadAhead = sectors;
}

Device findDevice(const std::string& path, const std::string& tag) {
  if (isNumbered(path, "/dev/nbd") && blockAttribute(path, "backend") == tag) return {path, openToHold(path)};
  if (!isNumbered(path, "/dev/loop")) return {};
  Fd hold = openToHold(path);
  loop_info64 status{};
  // This works after the server has died too, because the kernel keeps the backing file's attributes.
  if (!hold || ioctl(hold.get(), LOOP_GET_STATUS64, &status) < 0) return {};
  if (tag != reinterpret_cast<const char*>(status.lo_file_name)) return {};
  return {path, std::move(hold)};
}

bool detach(Device& device, bool force) {
  const std::string path = device.path;
  // Saves a filesystem that is still alive on it, and waits for an unmount under way, such as systemd's at shutdown.
  if (force) ioctl(device.hold.get(), BLKFLSBUF);
  fsync(device.hold.get());
  // Fails while it is mounted in another namespace, or is part of another device.
  const auto unclaimed = [&] { return Fd(open(path.c_str(), O_RDONLY | O_EXCL | O_CLOEXEC)) || errno != EBUSY; };
  if (!force && !waitUntil(unclaimed)) return false;

  const std::string generation = blockAttribute(path, "diskseq");
  const bool inUse = force && !unclaimed();
  if (device.earlierReadAhead) ioctl(device.hold.get(), BLKRASET, *device.earlierReadAhead);
  device.hold.reset();
  if (isNumbered(path, "/dev/nbd")) {
    disconnectNbd(path);
  } else {
    const auto gone = [&] {
      return access(attributePath(path, "loop").c_str(), F_OK) != 0 || blockAttribute(path, "diskseq") != generation;
    };
    if (!inUse && !waitUntil(gone) && !force) {
      device.hold = openToHold(path);
      if (device.earlierReadAhead) raiseReadAhead(device);
      return false;
    }
  }
  device = {};
  return true;
}

Fd openHostDevice(const std::string& path, bool writable) {
  // Looked at before it is opened: opening some files has effects of its own.
  const Fd place(open(path.c_str(), O_PATH | O_CLOEXEC));
  struct stat status {};
  if (!place || fstat(place.get(), &status) < 0 || !S_ISBLK(status.st_mode)) throw Refusal("not-a-file", path);
  Fd device(open(place.path().c_str(), O_CLOEXEC | (writable ? O_RDWR | O_EXCL : O_RDONLY)));
  if (device) return device;
  throw Refusal(errno == EBUSY                      ? "host-in-use"
                : errno == EROFS || errno == EACCES ? "write-protected"
                                                    : "not-found",
                path);
}

}  // namespace coffer::helper
