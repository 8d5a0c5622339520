#pragma once

#include <cstdint>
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
};

// All of a file, when both are 0.
struct Extent {
  uint64_t start = 0;
  uint64_t size = 0;
};

// From /sys/block, for a path such as /dev/loop0.
std::string blockAttribute(const std::string& device, const char* name);

Device attachLoop(int file, const DeviceShape& shape, const std::string& tag, const Extent& part = {});
Device attachNbd(const std::vector<Fd>& sockets, uint64_t size, const DeviceShape& shape, const std::string& tag);
void disconnectNbd(const std::string& path);

// The device at `path` if it carries `tag`, and otherwise none.
Device findDevice(const std::string& path, const std::string& tag);
// False, with the device still attached, if something else uses it and `force` is not set.
bool detach(Device& device, bool force);

// A disk or partition to hold a volume. Opening it for writing also claims it, which fails while it is in use.
Fd openHostDevice(const std::string& path, bool writable);

}  // namespace coffer::helper
