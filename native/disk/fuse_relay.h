#pragma once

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
    std::vector<Extent> extents;
    size_t length = 0;     // Of a read's answer.
    bool refused = false;  // The driver has answered by itself.
  };
  using Listener = std::function<void(std::vector<uint8_t> request, std::optional<int> writeError)>;

  FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener);
  ~FuseRelay() override { FuseRelay::stop(); }

  void answer(std::span<const uint8_t> reply);
  void order(uint64_t unique, Order order);
  void wait() { session_.wait(); }
  void stop() override;

 private:
  bool relay(std::span<uint8_t> request);
  Order awaitOrder(uint64_t unique, std::vector<uint8_t> request);
  int move(const Order& order, uint8_t* data, bool writing);

  std::shared_ptr<Disk> disk_;
  Listener listener_;
  std::mutex mutex_;
  std::condition_variable ordered_;
  std::map<uint64_t, std::optional<Order>> waiting_;
  bool stopping_ = false;
  int fuse_;
  FuseSession session_;
};

}  // namespace coffer
