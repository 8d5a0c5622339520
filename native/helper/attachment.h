#pragma once

#include <string>

#include "native/helper/devices.h"
#include "native/helper/protocol.h"

namespace coffer::helper {

// What root has set up for one volume.
struct Attachment {
  Caller caller;
  std::string tag;
  // Whose its mounts are. Only root may name another than itself, for whoever ran sudo.
  Caller owner = caller;
  Device device{};
  std::string mapped{};  // The dm-crypt device over `device`, if there is one.
  std::string drive{};   // The folder under /media, if one was made.
  Fd privateFuse{};

  // Answers the verbs that build it up.
  Message build(const Message& request);
  // Undoes it all. Refuses with volume-busy unless `force` is set.
  void release(bool force);
};

}  // namespace coffer::helper
