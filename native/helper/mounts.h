#pragma once

#include <string>

#include "native/helper/protocol.h"

namespace coffer::helper {

// A FUSE mount that is in no directory. It ends when the last descriptor into it is closed.
struct PrivateFuse {
  Fd server;
  Fd root;
};
// Makes a PrivateFuse that only root can enter. Throws the Refusal fuse-unavailable or a std::system_error.
PrivateFuse mountPrivateFuse();

// A FUSE mount that only the caller can enter, as fusermount3 would make. Returns the server's descriptor.
Fd mountUserFuse(const Caller& caller, const Fd& directory, const std::string& tag, const MountOptions& options);

// Mounts `device` on `directory`. `driver` is a kernel filesystem or "ntfs-3g". Throws a Refusal:
// filesystem-unsupported, mount-failed or program-missing.
void mountDevice(const Caller& caller, const std::string& device, const Fd& directory, const std::string& driver,
                 MountOptions options);

}  // namespace coffer::helper
