#pragma once

#include <linux/nbd.h>

#include <cstdint>

namespace coffer {

// Returns the NBD transmission flags, which clients get in the handshake and the kernel gets from the root helper.
// Several connections are allowed, because one flush covers the writes of all.
constexpr uint16_t nbdTransmissionFlags(bool readOnly, bool allowTrim) {
  return NBD_FLAG_HAS_FLAGS | NBD_FLAG_SEND_FLUSH | NBD_FLAG_SEND_FUA | NBD_FLAG_CAN_MULTI_CONN |
         (readOnly ? NBD_FLAG_READ_ONLY : 0) | (allowTrim ? NBD_FLAG_SEND_TRIM : 0);
}

}  // namespace coffer
