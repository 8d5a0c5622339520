// Loop and nbd devices. Each carries a tag, from ownerTag(), that says which user's volume it belongs to.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "native/disk/posix.h"

namespace coffer::helper {

struct DeviceShape {
  uint32_t sectorSize;
  bool readOnly;
  bool allowTrim;
};

// A loop device lasts for as long as it is open or mounted, so `hold` keeps one that is not mounted.
struct Device {
  std::string path;
  Fd hold;
  // The read-ahead, in sectors, that it had before raiseReadAhead(). That outlasts the device, so detach() restores it.
  std::optional<long> earlierReadAhead = {};
};

// A part of a file. If both fields are 0, it is the whole file.
struct Extent {
  uint64_t start = 0;
  uint64_t size = 0;
};

// Reads an attribute in /sys/block for a device such as /dev/loop0. Returns "" if it cannot be read.
std::string blockAttribute(const std::string& device, const char* name);

// Attaches a free loop device to `part` of `file`. Throws the Refusal backend-unavailable or a std::system_error.
Device attachLoop(int file, const DeviceShape& shape, const std::string& tag, const Extent& part = {});
// Connects a free nbd device to `sockets`. Throws a Refusal if the driver cannot be loaded, or a std::system_error.
Device attachNbd(const std::vector<Fd>& sockets, uint64_t size, const DeviceShape& shape, const std::string& tag);
void disconnectNbd(const std::string& path);
// Has the kernel read far enough ahead to keep several of the server's threads busy. A failure is ignored.
void raiseReadAhead(Device& device);

// The device at `path` if it carries `tag`, and otherwise none.
Device findDevice(const std::string& path, const std::string& tag);
// Flushes and detaches the device. Returns false, leaving it attached, if it is in use and `force` is not set.
bool detach(Device& device, bool force);

// Opens a disk or partition that holds a volume. Opening for writing is exclusive. Throws a Refusal: not-a-file,
// host-in-use, write-protected or not-found.
Fd openHostDevice(const std::string& path, bool writable);

}  // namespace coffer::helper
