#pragma once

#include <optional>
#include <string>

#include "native/helper/devices.h"
#include "native/helper/protocol.h"

namespace coffer::helper {

// What root has set up for one volume.
struct Attachment {
  Caller caller;
  std::string tag;
  // The user who owns the mounts. It differs from `caller` only if root names the user who ran sudo.
  Caller owner = caller;
  Device device{};
  std::string mapped{};  // The dm-crypt device over `device`, if there is one.
  std::string drive{};   // The folder under /media, if one was made.
  std::string listed{};  // The device that file managers show, if any.
  std::optional<std::string> listedName{};
  Fd privateFuse{};

  // Answers open-fuse, attach-loop, attach-nbd, attach-dm, mount or list. Throws a Refusal or a std::system_error.
  Message build(const Message& request);
  // Removes the mounts, the drive's folder and the devices. Throws the Refusal volume-busy-unknown if one of them is in
  // use and `force` is not set.
  void release(bool force);
};

}  // namespace coffer::helper
