#include "native/disk/container.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <algorithm>
#include <optional>
#include <thread>
#include <vector>

#include "native/disk/hold.h"

namespace coffer {
namespace {

constexpr std::chrono::milliseconds kRetryPause{200};
constexpr size_t kCopyPieceBytes = 1 << 20;
// On a network share the change time moves after each of our own writes. So each comparison of samples is followed by a
// pause this many times as long.
constexpr int kPausePerComparison = 20;

constexpr uint32_t kExfat = 0x2011bab0, kNtfs3 = 0x7366746e, kZfs = 0x2fc12fc1;
// These filesystems reserve space when they accept a write. Others may find the disk full only at the write-back.
constexpr uint32_t kPromptFilesystems[] = {EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, TMPFS_MAGIC, MSDOS_SUPER_MAGIC,
                                           F2FS_SUPER_MAGIC, kExfat,          kNtfs3,      kZfs};

bool isFull(int error) { return error == ENOSPC || error == EDQUOT; }

uint32_t filesystemOf(int fd) {
  struct statfs status {};
  return fstatfs(fd, &status) < 0 ? 0 : static_cast<uint32_t>(status.f_type);
}

bool reportsLate(int fd) { return std::ranges::count(kPromptFilesystems, filesystemOf(fd)) == 0; }

// Whether a write can consume the error of an earlier write-back. NFS reports a failed write-back to the next write,
// and then no longer to a flush. Btrfs never does.
bool writeTakesReport(int fd) { return reportsLate(fd) && filesystemOf(fd) != BTRFS_SUPER_MAGIC; }

struct FileStatus {
  uint64_t size;
  uint32_t links;
  int64_t changeTime;
};

// Returns the file's status from the kernel's cache, since fstat would make NFS write everything back first.
std::optional<FileStatus> statusOf(int fd) {
  struct statx status {};
  if (statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_SIZE | STATX_NLINK | STATX_CTIME, &status) < 0) return {};
  return FileStatus{status.stx_size, status.stx_nlink,
                    status.stx_ctime.tv_sec * 1'000'000'000 + status.stx_ctime.tv_nsec};
}

bool hasRoomForCopy(int source, int target) {
  struct stat file {};
  struct statfs disk {};
  if (fstat(source, &file) < 0 || fstatfs(target, &disk) < 0 || disk.f_blocks == 0) return true;
  return disk.f_bavail * disk.f_bsize >= static_cast<uint64_t>(file.st_blocks) * 512;
}

}  // namespace

Container::Container(Fd file)
    : Host(std::move(file)), reportsLate_(reportsLate(fd())), writeTakesReport_(writeTakesReport(fd())) {
  const auto status = statusOf(fd());
  if (!status) throwErrno("statx");
  size_ = status->size;
  writable_ = (fcntl(fd(), F_GETFL) & O_ACCMODE) != O_RDONLY;
  countsLinks_ = status->links > 0;
  knownChangeTime_ = status->changeTime;
}

int Container::read(uint8_t* out, size_t bytes, uint64_t offset) {
  // The filesystem's cached tables would lead to the other version's blocks, and to wrong data with no error.
  if (stop_ == Stop::kRewritten && writable_) return ESTALE;
  const uint64_t version = samples_.beginRead();
  const int error = readLatest(out, bytes, offset);
  if (error == 0) samples_.endRead(version, out, bytes, offset);
  return error;
}

int Container::readLatest(uint8_t* out, size_t bytes, uint64_t offset) {
  const auto newer = unflushed_.touching(bytes, offset);
  if (const int error = Host::read(out, bytes, offset)) return error;
  UnflushedWrites::overlay(newer, out, bytes, offset);
  return 0;
}

int Container::write(const uint8_t* data, size_t bytes, uint64_t offset) {
  return whenThereIsRoom([&] {
    if (mustRepeat_ || unflushed_.isFull()) {
      if (const int error = repeatAndFlush()) return error;
    }
    samples_.beginWrite(bytes, offset);
    const int error = store(data, bytes, offset);
    if (error == 0 && reportsLate_) unflushed_.add(data, bytes, offset);
    samples_.endWrite(data, error == 0 ? bytes : 0, offset);
    return error;
  });
}

int Container::punchHole(uint64_t bytes, uint64_t offset) {
  const std::lock_guard lock(writing_);
  lookForOtherWriters();
  if (const int error = refusal()) return error;
  // A discard is only a hint, and repeating the write would undo it.
  if (!unflushed_.touching(bytes, offset).empty()) return 0;
  samples_.beginWrite(bytes, offset);
  const int error = Host::punchHole(bytes, offset);
  samples_.endWrite(nullptr, 0, offset);
  noteOwnChange();
  return isFull(error) ? 0 : error;
}

int Container::flush() {
  if (reportsLate_ && stop_ == Stop::kNone) return whenThereIsRoom([this] { return repeatAndFlush(); });
  const int error = Host::flush();
  const std::lock_guard lock(writing_);
  lookForOtherWriters();
  // The device under the file is itself full. What it dropped cannot be repeated, so nothing may build on it.
  if (isFull(error) && stop_ == Stop::kNone) stop_ = Stop::kFull;
  return error != 0 ? error : refusal();
}

int Container::whenThereIsRoom(const std::function<int()>& attempt) {
  std::optional<Hold> hold;
  for (;; std::this_thread::sleep_for(kRetryPause)) {
    const std::lock_guard lock(writing_);
    lookForOtherWriters();
    if (const int error = refusal()) return error;
    int error = attempt();
    if (isFull(error) && reserve_) {
      reserve_.reset();
      error = attempt();
    }
    if (!isFull(error)) return error;
    if (!hold) hold.emplace();
    if (hold->isEnded()) {
      stop_ = Stop::kFull;
      return error;
    }
  }
}

int Container::refusal() const {
  if (stop_ == Stop::kNone) return 0;
  return stop_ == Stop::kFull ? ENOSPC : ESTALE;
}

int Container::store(const uint8_t* data, size_t bytes, uint64_t offset) {
  const int error = Host::write(data, bytes, offset);
  noteOwnChange();
  if (isFull(error) && writeTakesReport_) mustRepeat_ = true;
  return error;
}

// Flushes, after repeating the writes that the host may have dropped.
int Container::repeatAndFlush() {
  if (mustRepeat_) {
    for (const auto& write : unflushed_.all()) {
      if (const int error = store(write->data.data(), write->data.size(), write->offset)) return error;
    }
  }
  const int error = Host::flush();
  mustRepeat_ = error != 0;
  if (error == 0) unflushed_.clear();
  return error;
}

void Container::setReserve(Fd reserve) {
  const std::lock_guard lock(writing_);
  reserve_ = std::move(reserve);
}

void Container::inspect() {
  const std::lock_guard lock(writing_);
  lookForOtherWriters();
}

void Container::lookForOtherWriters() {
  const auto status = statusOf(fd());
  if (!status || stop_ == Stop::kFull || stop_ == Stop::kRewritten) return;
  if (status->size < size_) {
    stop_ = Stop::kCut;
    return;
  }
  if (std::exchange(knownChangeTime_, status->changeTime) != status->changeTime) changedByOthers_ = true;
  if (!changedByOthers_ || shared_) return;
  const auto start = Clock::now();
  if (reportsLate_ && start < nextComparison_) return;
  changedByOthers_ = false;
  if (samplesDiffer()) stop_ = Stop::kRewritten;
  nextComparison_ = start + (Clock::now() - start) * kPausePerComparison;
}

bool Container::samplesDiffer() {
  std::vector<uint8_t> now;
  for (const auto& [offset, sample] : samples_.all()) {
    now.resize(sample.bytes);
    const bool wasRead = readLatest(now.data(), now.size(), offset) == 0;
    if (wasRead && ContentSamples::hashOf(now.data(), now.size()) != sample.hash) return true;
  }
  return false;
}

void Container::noteOwnChange() {
  if (const auto status = statusOf(fd())) knownChangeTime_ = status->changeTime;
}

bool Container::isDeleted() const {
  const auto status = statusOf(fd());
  return countsLinks_ && status && status->links == 0;
}

int Container::awaitName() {
  std::optional<Hold> hold;
  for (; !shared_ && isDeleted(); std::this_thread::sleep_for(kRetryPause)) {
    if (const int error = refusal()) return error;
    // Even a forced dismount waits for the first attempt at a copy.
    if (!moveFailed_) continue;
    if (!hold) hold.emplace();
    if (hold->isEnded()) return ESTALE;
  }
  return 0;
}

int Container::moveTo(Host& target) {
  const std::lock_guard lock(writing_);
  if (const int error = copyTo(target)) return error;
  for (const auto& write : unflushed_.all()) {
    if (const int error = target.write(write->data.data(), write->data.size(), write->offset)) return error;
  }
  if (const int error = target.flush()) return error;
  if (dup3(target.fd(), fd(), O_CLOEXEC) < 0) return errno;
  unflushed_.clear();
  mustRepeat_ = false;
  moveFailed_ = false;
  reportsLate_ = reportsLate(fd());
  writeTakesReport_ = writeTakesReport(fd());
  noteOwnChange();
  return 0;
}

// Holes stay holes, and a filesystem that can share blocks between files needs no room.
int Container::copyTo(Host& target) {
  if (ioctl(target.fd(), FICLONE, fd()) == 0) return 0;
  if (!hasRoomForCopy(fd(), target.fd())) return ENOSPC;
  const off_t size = lseek(fd(), 0, SEEK_END);
  if (size < 0 || ftruncate(target.fd(), size) < 0) return errno;
  std::vector<uint8_t> piece(kCopyPieceBytes);
  for (off_t at = 0; at < size;) {
    const off_t start = lseek(fd(), at, SEEK_DATA);
    if (start < 0) return errno == ENXIO ? 0 : errno;
    const off_t end = lseek(fd(), start, SEEK_HOLE);
    if (end < 0) return errno;
    for (at = start; at < end;) {
      const off_t bytes = std::min<off_t>(end - at, kCopyPieceBytes);
      if (const int error = Host::read(piece.data(), bytes, at)) return error;
      if (const int error = target.write(piece.data(), bytes, at)) return error;
      at += bytes;
    }
  }
  return 0;
}

}  // namespace coffer
