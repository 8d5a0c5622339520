#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <mutex>

#include "native/disk/content_samples.h"
#include "native/disk/host.h"
#include "native/disk/unflushed_writes.h"

namespace coffer {

// The file under a mounted volume, which other programs may starve of room, delete or overwrite meanwhile.
//
// A write that finds the disk full is held until there is room, as dm-thin does: a filesystem that never sees a failed
// write is never left half changed. If the hold is ended first, that write and all later ones are dropped, which leaves
// the file as a power cut would. So does finding that another program has cut or rewritten the file.
class Container : public Host {
 public:
  // The reason why writes are dropped. Writing never resumes, but kCut may later turn into kRewritten.
  enum class Stop { kNone, kFull, kCut, kRewritten };

  explicit Container(Fd file);

  int read(uint8_t* out, size_t bytes, uint64_t offset) override;
  int write(const uint8_t* data, size_t bytes, uint64_t offset) override;
  int punchHole(uint64_t bytes, uint64_t offset) override;
  int flush() override;

  // Looks for a cut or a rewrite now, as each write and flush does.
  void inspect();
  // If the file has been deleted, waits until moveTo() has copied it, since data in a deleted file is lost when this
  // process ends. Returns 0 or an errno.
  int awaitName();
  // Copies the file to the empty `target`, which takes its place. Writes wait meanwhile.
  int moveTo(Host& target);
  // Reports that no place could take the copy. A flush that waits for the copy then counts as a Hold.
  void noteMoveFailed() { moveFailed_ = true; }
  // Takes a nameless file on the same disk, whose room is given up before a write is held.
  void setReserve(Fd reserve);
  // Says that the kernel writes to the file too, so that a change of its contents is no rewrite.
  void share() { shared_ = true; }

  Stop stop() const { return stop_; }

 private:
  using Clock = std::chrono::steady_clock;

  int whenThereIsRoom(const std::function<int()>& attempt);
  int readLatest(uint8_t* out, size_t bytes, uint64_t offset);
  int refusal() const;
  bool isDeleted() const;

  // These need `writing_` to be locked.
  int store(const uint8_t* data, size_t bytes, uint64_t offset);
  int repeatAndFlush();
  void lookForOtherWriters();
  bool samplesDiffer();
  void noteOwnChange();
  int copyTo(Host& target);

  uint64_t size_ = 0;
  bool writable_ = false;
  bool countsLinks_ = false;
  std::atomic<bool> reportsLate_{false};
  std::atomic<bool> shared_{false};
  std::atomic<bool> moveFailed_{false};
  std::atomic<Stop> stop_{Stop::kNone};
  UnflushedWrites unflushed_;
  ContentSamples samples_;

  // Writes lose little by taking turns, as the kernel makes those to one file do so anyway.
  std::mutex writing_;
  Fd reserve_;
  bool mustRepeat_ = false;
  bool writeTakesReport_ = false;
  int64_t knownChangeTime_ = 0;
  bool changedByOthers_ = false;
  Clock::time_point nextComparison_;
};

}  // namespace coffer
