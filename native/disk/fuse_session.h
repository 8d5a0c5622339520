#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "native/disk/posix.h"
#include "native/disk/service.h"

namespace coffer {

constexpr size_t kMaxFuseTransfer = 1 << 20;

// Answers a request without libfuse.
void replyDirectly(int fd, uint64_t unique, int error, const void* body, size_t bytes);

// Serves a /dev/fuse descriptor that is already mounted. Each thread has one buffer, so a request allocates nothing,
// and a write's data is page-aligned and may be overwritten.
class FuseSession : public Service {
 public:
  // Sees each raw request first, and returns true if it has answered it.
  using Shortcut = std::function<bool(int fd, std::span<uint8_t> request)>;

  FuseSession(Fd fuse, const fuse_lowlevel_ops& operations, void* userdata, Shortcut shortcut = {});
  ~FuseSession() override;

  // Stops the threads. Closes the descriptor too, so whatever still uses the mount gets ENOTCONN. Reply to pending
  // requests first.
  void stop() override;
  // Blocks until the filesystem has been unmounted or stop() has been called.
  void wait();
  fuse_session* session() const { return session_; }

 private:
  void serve();

  fuse_session* session_ = nullptr;
  Shortcut shortcut_;
  std::vector<std::thread> threads_;
  std::atomic<bool> stopping_{false};
  std::mutex stopMutex_;
  std::mutex mutex_;
  std::condition_variable threadEnded_;
  size_t running_ = 0;
};

}  // namespace coffer
