#pragma once

#include <functional>
#include <string>

#include "native/disk/posix.h"

// Finds and removes a volume's mounts. A source is a device's path, or the tag of a FUSE mount.
namespace coffer::helper {

// Whether the open `file` lies on a mount of `source`.
bool isMountOf(const Fd& file, const std::string& source);

// Runs `mount` unless something else is mounted on `directory`, whose real path is `path`, or gets there first.
// Refuses with directory-in-use. core/server/user-mounts.ts takes the same lock for mounts without the helper.
void mountExclusively(const Fd& directory, const std::string& path, const std::function<void()>& mount);

// Unmounts every mount of `source`, whoever made it. Returns false if one remains and `force` is not set.
bool unmountAll(const std::string& source, bool force);

// What became of the copies of a mount in other namespaces, in order of severity. kLocked arises because the kernel
// locks the mounts that a user namespace inherits, even against root.
enum class Copies { kGone, kLocked, kBusy };

// Unmounts `device` in other mount namespaces. A filesystem that cannot be unmounted there is saved and shut down.
Copies unmountCopies(const std::string& device, bool force);

}  // namespace coffer::helper
