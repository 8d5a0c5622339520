#pragma once

#include <linux/fuse.h>

#include <condition_variable>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "native/disk/disk.h"
#include "native/disk/fuse_session.h"

namespace coffer {

// Passes FUSE requests to a filesystem driver elsewhere. File data never goes there: the driver names the places on
// the disk, and the thread that holds the request moves the bytes.
class FuseRelay : public Service {
 public:
  struct Extent {
    uint64_t start;
    size_t size;
  };
  struct Order {
    std::vector<Extent> extents;  // Those of a read may go on beyond it, and then serve the reads that follow.
    size_t length = 0;            // Of a read's answer.
    bool refused = false;         // The driver has answered by itself.
  };
  using Listener = std::function<void(std::vector<uint8_t> request, std::optional<int> writeError)>;

  FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener);
  ~FuseRelay() override { FuseRelay::stop(); }

  void answer(std::span<const uint8_t> reply);
  void order(uint64_t unique, Order order);
  void wait() { session_.wait(); }
  void stop() override;

 private:
  // Where a stretch of a file lies.
  struct Window {
    uint64_t offset;
    std::vector<Extent> extents;
  };

  bool relay(std::span<uint8_t> request);
  Order awaitOrder(uint64_t unique, std::vector<uint8_t> request);
  int move(const std::vector<Extent>& extents, uint8_t* data, size_t length, bool writing);
  void read(const fuse_in_header& header, std::span<uint8_t> request);
  std::vector<Extent> knownExtents(uint64_t inode, uint64_t offset, size_t length);

  std::shared_ptr<Disk> disk_;
  Listener listener_;
  std::mutex mutex_;
  std::condition_variable ordered_;
  std::map<uint64_t, std::optional<Order>> waiting_;
  std::map<uint64_t, Window> windows_;
  uint64_t changes_ = 0;  // Counts the requests that can move a file's data.
  bool stopping_ = false;
  int fuse_;
  FuseSession session_;
};

}  // namespace coffer
