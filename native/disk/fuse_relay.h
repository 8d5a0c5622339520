#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "native/disk/disk.h"
#include "native/disk/fuse_channel.h"

namespace coffer {

// Passes FUSE requests to a filesystem driver on another thread. For reads and large writes the driver names the places
// on the disk, and the relay's threads move the bytes. After any other request the driver takes the next ones itself,
// since passing one between threads costs more than answering it.
class FuseRelay : public Service {
 public:
  struct Extent {
    uint64_t start;
    size_t size;
  };
  using Extents = std::vector<Extent>;
  struct Read {
    uint64_t unique;
    Extents extents;  // May go on beyond the answer, and then serve the reads that follow.
    size_t length;
  };
  enum class Event {
    kRequest,     // A read, or a large write without its data.
    kWritten,     // That write again, once it has been stored or has failed.
    kTurnToRead,  // Any other request. The driver calls `next` until that gives none, or else `endTurn`.
  };
  using Listener = std::function<void(Event, std::vector<uint8_t> request, int error)>;

  FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener);
  ~FuseRelay() override { FuseRelay::stop(); }

  // Reads the next request into `room` and returns its size. If none comes soon, it calls endTurn() and returns 0.
  size_t next(std::span<uint8_t> room);
  // Hands the reading of requests back from the driver to the relay's threads.
  void endTurn();
  void answer(std::span<const uint8_t> reply);
  void answerRead(uint64_t inode, uint64_t offset, Read read);
  // Tells the thread that holds a large write where to store the data. Empty `extents` drop the data, because the
  // driver has already answered the request.
  void storeWrite(uint64_t unique, Extents extents);
  // Drops the extents that are remembered from a file's last read. Call this when the file is truncated.
  void forgetExtents(uint64_t inode);
  // Blocks until the filesystem has been unmounted or stop() has been called.
  void wait();
  void stop() override;

 private:
  // Where a stretch of a file lies.
  struct Window {
    uint64_t offset;
    Extents extents;
  };

  void end();
  void work();
  std::span<uint8_t> awaitRequest(std::span<uint8_t> room);
  void relay(std::span<uint8_t> request, uint8_t* data);
  void write(std::span<uint8_t> request);
  void read(const Read& read, uint8_t* data);
  int move(const Extents& extents, uint8_t* data, size_t length, bool writing);
  std::optional<Read> knownRead(std::span<const uint8_t> request);

  std::shared_ptr<Disk> disk_;
  Listener listener_;
  FuseChannel channel_;
  std::mutex mutex_;
  std::condition_variable wanted_, ordered_, ended_;
  std::deque<Read> reads_;
  std::map<uint64_t, std::optional<Extents>> writes_;
  std::map<uint64_t, Window> windows_;
  bool hasReader_ = false;
  std::atomic<bool> ending_{false};
  std::mutex stopMutex_;
  std::vector<std::thread> threads_;
};

}  // namespace coffer
