#pragma once

#include <memory>

#include "native/disk/disk.h"
#include "native/disk/service.h"

namespace coffer {

// Serves `disk` as the only file of a FUSE mount.
std::shared_ptr<Service> serveDiskFile(std::shared_ptr<Disk> disk, Fd fuse);

}  // namespace coffer
