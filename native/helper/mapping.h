#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "native/helper/devices.h"
#include "native/helper/protocol.h"

// dm-crypt devices, one for each cipher. They are found by their UUIDs, which begin with the volume's tag.
namespace coffer::helper {

struct Layer {
  std::string cipher;
  uint64_t keySerial;  // Of the caller's logon key "coffer:<tag>-<index>".
};

struct Mapping {
  std::string name;  // In /dev/mapper. The tag stands in if it is empty or taken.
  uint64_t size;
  uint64_t firstUnit;
  std::vector<Layer> layers;  // In the order of encryption, so the last lies on the host.
};

// Stacks one dm-crypt device for each layer on the device `below`, and returns the top one's path. Throws a Refusal,
// such as backend-unavailable, and then leaves nothing behind.
std::string mapVolume(const Caller& caller, const std::string& tag, const std::string& below, const Mapping& mapping,
                      const DeviceShape& shape);

// The top device under each of its names. None if nothing is mapped.
std::vector<std::string> mappedPaths(const std::string& tag);

// Removes the volume's dm-crypt devices. Returns false if one is in use and `force` is not set. With `force`, a busy
// device loses its keys at once, and is removed when its last user closes it.
bool unmapVolume(const std::string& tag, bool force);

}  // namespace coffer::helper
