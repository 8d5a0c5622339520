#include "native/disk/fuse_relay.h"

#include <unistd.h>

#include <cstring>

namespace coffer {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMaxWindows = 64;
constexpr size_t kPageBytes = 4096;
constexpr size_t kDataOffset = sizeof(fuse_in_header) + sizeof(fuse_write_in);
constexpr size_t kLargeWrite = 64 << 10;
// How long to poll before sleeping. A program that works through many files asks again sooner than a core wakes.
constexpr auto kSpin = 50us;
// How long the driver waits for the next request before it leaves that to a thread.
constexpr auto kLinger = 500us;

}  // namespace

FuseRelay::FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener)
    : disk_(std::move(disk)), listener_(std::move(listener)), channel_(std::move(fuse)) {
  for (size_t left = servingThreads(); left > 0; left--) threads_.emplace_back([this] { work(); });
}

size_t FuseRelay::next(std::span<uint8_t> room) {
  if (room.size() < kFuseRequestRoom) throwErrno("next", EINVAL);
  const auto spinsUntil = std::chrono::steady_clock::now() + kSpin;
  for (bool lingered = false; !ending_;) {
    const auto size = channel_.take(room);
    if (size > 0) return *size;
    if (!size || lingered) break;
    lingered = std::chrono::steady_clock::now() > spinsUntil;
    if (lingered) {
      channel_.await(kLinger);
    } else {
      std::this_thread::yield();
    }
  }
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
  storeWrite(header.unique, {});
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
  {
    const std::lock_guard lock(mutex_);
    const auto place = writes_.find(unique);
    if (place == writes_.end()) return;
    place->second = std::move(extents);
  }
  ordered_.notify_all();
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
  for (auto* condition : {&wanted_, &ordered_, &ended_}) condition->notify_all();
}

void FuseRelay::work() {
  // A write's data is then page-aligned.
  const auto storage = std::make_unique_for_overwrite<uint8_t[]>(kFuseRequestRoom + 2 * kPageBytes);
  uint8_t* const data = storage.get() + 2 * kPageBytes - reinterpret_cast<uintptr_t>(storage.get()) % kPageBytes;
  for (;;) {
    std::unique_lock lock(mutex_);
    wanted_.wait(lock, [this] { return ending_ || !reads_.empty() || !hasReader_; });
    if (ending_) return;
    if (reads_.empty()) {
      hasReader_ = true;
      lock.unlock();
      if (const auto request = awaitRequest({data - kDataOffset, kFuseRequestRoom}); !request.empty())
        relay(request, data);
    } else {
      const Read wanted = std::move(reads_.front());
      reads_.pop_front();
      if (!reads_.empty() || !hasReader_) wanted_.notify_one();
      lock.unlock();
      read(wanted, data);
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

void FuseRelay::relay(std::span<uint8_t> request, uint8_t* data) {
  const uint32_t opcode = headerOf(request).opcode;
  const bool isLargeWrite = opcode == FUSE_WRITE && request.size() > kDataOffset + kLargeWrite;
  if (opcode != FUSE_READ && !isLargeWrite) return listener_(Event::kTurnToRead, {request.begin(), request.end()}, 0);
  endTurn();
  if (isLargeWrite) return write(request);
  if (const auto known = knownRead(request)) return read(*known, data);
  listener_(Event::kRequest, {request.begin(), request.end()}, 0);
}

void FuseRelay::write(std::span<uint8_t> request) {
  uint8_t* const data = request.data() + kDataOffset;
  std::unique_lock lock(mutex_);
  const auto place = writes_.emplace(headerOf(request).unique, std::nullopt).first;
  lock.unlock();
  listener_(Event::kRequest, {request.data(), data}, 0);
  lock.lock();
  ordered_.wait(lock, [&] { return ending_ || place->second.has_value(); });
  const auto extents = std::move(place->second);
  writes_.erase(place);
  lock.unlock();
  if (extents && extents->empty()) return;
  const int error = extents ? move(*extents, data, request.size() - kDataOffset, true) : EIO;
  listener_(Event::kWritten, {request.data(), data}, error);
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
