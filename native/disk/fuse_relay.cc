#include "native/disk/fuse_relay.h"

#include <unistd.h>

#include <cstring>
#include <utility>

namespace coffer {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMaxWindows = 64;
constexpr size_t kMaxSpareRooms = 4;
constexpr size_t kPageBytes = 4096;
constexpr size_t kDataOffset = sizeof(fuse_in_header) + sizeof(fuse_write_in);
constexpr size_t kLargeWrite = 64 << 10;
// How long the driver waits for the next request before it leaves that to a thread. A timeout that ends before the
// kernel's next tick would make it set the processor's timer for each wait.
constexpr auto kLinger = 5ms;

}  // namespace

FuseRelay::Room::Room() : storage_(std::make_unique_for_overwrite<uint8_t[]>(kFuseRequestRoom + 2 * kPageBytes)) {}

uint8_t* FuseRelay::Room::data() const {
  return storage_.get() + 2 * kPageBytes - reinterpret_cast<uintptr_t>(storage_.get()) % kPageBytes;
}

std::span<uint8_t> FuseRelay::Room::request() const { return {data() - kDataOffset, kFuseRequestRoom}; }

FuseRelay::FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener)
    : disk_(std::move(disk)), listener_(std::move(listener)), channel_(std::move(fuse)) {
  for (size_t left = servingThreads(); left > 0; left--) threads_.emplace_back([this] { work(); });
}

size_t FuseRelay::next(std::span<uint8_t> room) {
  if (room.size() < kFuseRequestRoom) throwErrno("next", EINVAL);
  std::optional<size_t> size;
  const auto hasArrived = [&] {
    size = ending_ ? std::nullopt : channel_.take(room);
    return size != 0;
  };
  if (!polling_.until(hasArrived)) {
    channel_.await(kLinger);
    hasArrived();
  }
  if (size > 0) return *size;
  endTurn();
  return 0;
}

void FuseRelay::endTurn() {
  {
    const std::lock_guard lock(mutex_);
    hasReader_ = false;
  }
  wanted_.notify_one();
}

void FuseRelay::answer(std::span<const uint8_t> reply) {
  fuse_out_header header{};
  if (reply.size() < sizeof header) throwErrno("answer", EINVAL);
  std::memcpy(&header, reply.data(), sizeof header);
  {
    const std::lock_guard lock(mutex_);
    if (auto held = heldWrites_.extract(header.unique)) giveBack(std::move(held.mapped().room));
  }
  // The write fails only if the kernel has abandoned the request.
  [[maybe_unused]] const ssize_t sent = ::write(channel_.fd(), reply.data(), reply.size());
}

void FuseRelay::answerRead(uint64_t inode, uint64_t offset, Read read) {
  if (read.length > kMaxFuseTransfer) throwErrno("read", EINVAL);
  {
    const std::lock_guard lock(mutex_);
    if (windows_.size() >= kMaxWindows) windows_.clear();
    windows_[inode] = {offset, read.extents};
    reads_.push_back(std::move(read));
  }
  wanted_.notify_one();
}

void FuseRelay::storeWrite(uint64_t unique, Extents extents) {
  std::unique_lock lock(mutex_);
  auto held = heldWrites_.extract(unique);
  if (!held) return;
  if (ending_) {
    lock.unlock();
    return finishWrite(std::move(held.mapped().room), EIO);
  }
  held.mapped().extents = std::move(extents);
  writes_.push_back(std::move(held.mapped()));
  lock.unlock();
  wanted_.notify_one();
}

void FuseRelay::forgetExtents(uint64_t inode) {
  const std::lock_guard lock(mutex_);
  windows_.erase(inode);
}

void FuseRelay::wait() {
  std::unique_lock lock(mutex_);
  ended_.wait(lock, [this] { return ending_.load(); });
}

void FuseRelay::stop() {
  const std::lock_guard once(stopMutex_);
  end();
  for (auto& thread : threads_) thread.join();
  threads_.clear();
  channel_.close();
  listener_ = nullptr;
}

void FuseRelay::end() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  channel_.interrupt();
  for (auto* condition : {&wanted_, &ended_}) condition->notify_all();
}

void FuseRelay::work() {
  Room room;
  // A slow host must not tie up every thread with writes, or nothing else would be answered.
  const size_t mostWriters = servingThreads() - 2;
  const auto hasWrite = [&] { return !writes_.empty() && writers_ < mostWriters; };
  const auto hasWork = [&] { return hasWrite() || !reads_.empty() || !hasReader_; };
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    wanted_.wait(lock, [&] { return ending_ || hasWork(); });
    // The driver waits for the outcome of each write that it has placed, so those are made even at the end.
    if (hasWrite()) {
      Write write = std::move(writes_.front());
      writes_.pop_front();
      writers_++;
      if (hasWork()) wanted_.notify_one();
      lock.unlock();
      const int error = move(write.extents, write.room.data(), write.length, true);
      writers_--;
      finishWrite(std::move(write.room), error);
    } else if (ending_) {
      return;
    } else if (!reads_.empty()) {
      const Read wanted = std::move(reads_.front());
      reads_.pop_front();
      if (hasWork()) wanted_.notify_one();
      lock.unlock();
      read(wanted, room.data());
    } else {
      hasReader_ = true;
      lock.unlock();
      if (const auto request = awaitRequest(room.request()); !request.empty()) relay(request, room);
    }
  }
}

// Waits for the next request and returns it. Returns an empty span once the relay is ending.
std::span<uint8_t> FuseRelay::awaitRequest(std::span<uint8_t> room) {
  while (!ending_) {
    const auto size = channel_.take(room);
    if (size > 0) return room.first(*size);
    if (size) {
      channel_.await(std::nullopt);
    } else {
      end();
    }
  }
  return {};
}

void FuseRelay::relay(std::span<uint8_t> request, Room& room) {
  const uint32_t opcode = headerOf(request).opcode;
  const bool isLargeWrite = opcode == FUSE_WRITE && request.size() > kDataOffset + kLargeWrite;
  if (opcode != FUSE_READ && !isLargeWrite) return listener_(Event::kTurnToRead, {request.begin(), request.end()}, 0);
  if (isLargeWrite) return holdWrite(request, room);
  const auto known = knownRead(request);
  // The driver hears of this before another thread can give it a turn, in which it would wait for new requests.
  if (!known) listener_(Event::kRequest, {request.begin(), request.end()}, 0);
  endTurn();
  if (known) read(*known, room.data());
}

// Keeps the room with the write's data for later, and gives the calling thread another to go on reading requests with.
void FuseRelay::holdWrite(std::span<uint8_t> request, Room& room) {
  std::vector<uint8_t> head(request.data(), room.data());
  std::unique_lock lock(mutex_);
  heldWrites_.emplace(headerOf(head).unique, Write{std::exchange(room, takeRoom()), request.size() - kDataOffset, {}});
  lock.unlock();
  listener_(Event::kRequest, std::move(head), 0);
  lock.lock();
  // No thread is woken, since this one is free to read the next request.
  hasReader_ = false;
}

void FuseRelay::finishWrite(Room room, int error) {
  std::vector<uint8_t> head(room.request().data(), room.data());
  {
    const std::lock_guard lock(mutex_);
    giveBack(std::move(room));
  }
  listener_(Event::kWritten, std::move(head), error);
}

FuseRelay::Room FuseRelay::takeRoom() {
  if (spareRooms_.empty()) return {};
  Room room = std::move(spareRooms_.back());
  spareRooms_.pop_back();
  return room;
}

void FuseRelay::giveBack(Room room) {
  if (spareRooms_.size() < kMaxSpareRooms) spareRooms_.push_back(std::move(room));
}

void FuseRelay::read(const Read& read, uint8_t* data) {
  const int error = move(read.extents, data, read.length, false);
  replyDirectly(channel_.fd(), read.unique, error == 0 ? 0 : EIO, data, read.length);
}

int FuseRelay::move(const Extents& extents, uint8_t* data, size_t length, bool writing) {
  size_t done = 0;
  for (auto extent = extents.begin(); extent != extents.end() && done < length; ++extent) {
    const size_t size = std::min(extent->size, length - done);
    if (const int error =
            writing ? disk_->write(data + done, size, extent->start) : disk_->read(data + done, size, extent->start))
      return error;
    done += size;
  }
  if (!writing) std::memset(data + done, 0, length - done);
  return 0;
}

// Plans a read from the extents of the file's previous read, if they cover it. The kernel reads ahead in small pieces,
// and asking the driver about each would take as long as decrypting it.
std::optional<FuseRelay::Read> FuseRelay::knownRead(std::span<const uint8_t> request) {
  const fuse_in_header header = headerOf(request);
  fuse_read_in wanted{};
  std::memcpy(&wanted, request.data() + sizeof header, sizeof wanted);
  const std::lock_guard lock(mutex_);
  const auto window = windows_.find(header.nodeid);
  if (window == windows_.end() || wanted.offset < window->second.offset) return {};
  Read read{header.unique, {}, std::min<size_t>(wanted.size, kMaxFuseTransfer)};
  uint64_t skip = wanted.offset - window->second.offset, length = read.length;
  for (const auto [start, size] : window->second.extents) {
    if (skip < size) read.extents.push_back({start + skip, size - skip});
    if (skip + length <= size) return read;
    length -= size - std::min(skip, size);
    skip -= std::min(skip, size);
  }
  return {};
}

}  // namespace coffer
