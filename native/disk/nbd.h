#pragma once

#include <cstdint>
#include <memory>

#include "native/disk/disk.h"
#include "native/disk/service.h"

namespace coffer {

// Fixed-newstyle NBD for every client of `listener` that runs as this user or as root.
std::shared_ptr<Service> serveNbd(std::shared_ptr<Disk> disk, Fd listener, uint32_t sectorSize);

// One connection with no handshake, whose other end goes to the kernel.
std::shared_ptr<Service> serveNbdDevice(std::shared_ptr<Disk> disk, Fd socket);

}  // namespace coffer
