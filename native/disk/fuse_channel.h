#pragma once

#include <linux/fuse.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>

#include "native/disk/fuse_session.h"
#include "native/disk/posix.h"

namespace coffer {

// The kernel wants this much room for any request.
constexpr size_t kFuseRequestRoom = kMaxFuseTransfer + 4096;

fuse_in_header headerOf(std::span<const uint8_t> request);

// A mounted /dev/fuse descriptor that no thread blocks in, so that the reading can pass from one thread to another.
class FuseChannel {
 public:
  explicit FuseChannel(Fd fuse);

  int fd() const { return fuse_.get(); }
  // Reads one request into `room` and returns its size, or 0 if none is waiting, or nothing once the mount has gone.
  // FUSE_INIT is answered here and FUSE_INTERRUPT is dropped; both give 0.
  std::optional<size_t> take(std::span<uint8_t> room);
  // Blocks until a request may be waiting, the timeout has passed, or interrupt() has been called.
  void await(std::optional<std::chrono::microseconds> timeout);
  void interrupt();
  void close() { fuse_.reset(); }

 private:
  void greet(std::span<const uint8_t> request) const;

  Fd fuse_, interruption_;
};

}  // namespace coffer
