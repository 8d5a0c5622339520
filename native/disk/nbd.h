#pragma once

#include <cstdint>
#include <memory>

#include "native/disk/disk.h"
#include "native/disk/service.h"

namespace coffer {

// Serves `disk` over fixed-newstyle NBD to every client of `listener` that runs as this user or as root.
std::shared_ptr<Service> serveNbd(std::shared_ptr<Disk> disk, Fd listener, uint32_t sectorSize);

// Serves `disk` on one NBD connection with no handshake. The other end of `socket` is for the kernel's nbd driver.
std::shared_ptr<Service> serveNbdDevice(std::shared_ptr<Disk> disk, Fd socket);

}  // namespace coffer
