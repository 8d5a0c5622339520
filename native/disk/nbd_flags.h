#pragma once

#include <linux/nbd.h>

#include <cstdint>

namespace coffer {

// Told to clients in the handshake, and to the kernel by the helper. One flush covers every connection's writes.
constexpr uint16_t nbdTransmissionFlags(bool readOnly, bool allowTrim) {
  return NBD_FLAG_HAS_FLAGS | NBD_FLAG_SEND_FLUSH | NBD_FLAG_SEND_FUA | NBD_FLAG_CAN_MULTI_CONN |
         (readOnly ? NBD_FLAG_READ_ONLY : 0) | (allowTrim ? NBD_FLAG_SEND_TRIM : 0);
}

}  // namespace coffer
