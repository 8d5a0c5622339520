#pragma once

#include <string>

#include "native/disk/posix.h"

// A source is a device's path, or the tag of a FUSE mount.
namespace coffer::helper {

bool isMountOf(const Fd& file, const std::string& source);

// Every mount of `source`, whoever made it. False if one is busy and `force` is not set.
bool unmountAll(const std::string& source, bool force);

}  // namespace coffer::helper
