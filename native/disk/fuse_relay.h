#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "native/disk/disk.h"
#include "native/disk/fuse_channel.h"
#include "native/disk/polling.h"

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
  // Says where to store the data of a large write. Answering the request without this call drops the data.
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

  // Room for one request, in which a write's data is page-aligned.
  class Room {
   public:
    Room();
    uint8_t* data() const;
    std::span<uint8_t> request() const;

   private:
    std::unique_ptr<uint8_t[]> storage_;
  };
  // A large write. It waits here and not on a thread, because the driver may first have a long gap to fill with zeros.
  struct Write {
    Room room;
    size_t length;
    Extents extents;
  };

  void end();
  void work();
  std::span<uint8_t> awaitRequest(std::span<uint8_t> room);
  void relay(std::span<uint8_t> request, Room& room);
  void holdWrite(std::span<uint8_t> request, Room& room);
  void finishWrite(Room room, int error);
  void read(const Read& read, uint8_t* data);
  // These two need `mutex_` to be locked.
  Room takeRoom();
  void giveBack(Room room);
  int move(const Extents& extents, uint8_t* data, size_t length, bool writing);
  std::optional<Read> knownRead(std::span<const uint8_t> request);

  std::shared_ptr<Disk> disk_;
  Listener listener_;
  FuseChannel channel_;
  Polling polling_;
  std::mutex mutex_;
  std::condition_variable wanted_, ended_;
  std::deque<Read> reads_;
  std::deque<Write> writes_;
  // The large writes that the driver has not placed yet, by their request.
  std::map<uint64_t, Write> heldWrites_;
  std::vector<Room> spareRooms_;
  std::map<uint64_t, Window> windows_;
  bool hasReader_ = false;
  std::atomic<size_t> writers_{0};
  std::atomic<bool> ending_{false};
  std::mutex stopMutex_;
  std::vector<std::thread> threads_;
};

}  // namespace coffer
