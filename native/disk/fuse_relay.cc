#include "native/disk/fuse_relay.h"

#include <unistd.h>

#include <cstring>

namespace coffer {
namespace {

constexpr size_t kMaxWindows = 64;
constexpr size_t kDataOffset = sizeof(fuse_in_header) + sizeof(fuse_write_in);

fuse_lowlevel_ops handshake() {
  fuse_lowlevel_ops table{};
  table.init = [](void*, fuse_conn_info* connection) {
    connection->max_write = kMaxFuseTransfer;
    // The kernel then holds a file's lock across each write and truncation, and truncates with a request of its own.
    connection->want &= FUSE_CAP_ASYNC_READ | FUSE_CAP_PARALLEL_DIROPS;
    connection->want |= connection->capable & FUSE_CAP_READDIRPLUS;
  };
  return table;
}

}  // namespace

FuseRelay::FuseRelay(std::shared_ptr<Disk> disk, Fd fuse, Listener listener)
    : disk_(std::move(disk)),
      listener_(std::move(listener)),
      fuse_(fuse.get()),
      session_(std::move(fuse), handshake(), nullptr,
               [this](int, std::span<uint8_t> request) { return relay(request); }) {}

void FuseRelay::answer(std::span<const uint8_t> reply) {
  fuse_out_header header{};
  if (reply.size() < sizeof header) throwErrno("answer", EINVAL);
  std::memcpy(&header, reply.data(), sizeof header);
  order(header.unique, {{}, 0, true});
  // It fails only when the kernel has given the request up.
  [[maybe_unused]] const ssize_t sent = write(fuse_, reply.data(), reply.size());
}

void FuseRelay::order(uint64_t unique, Order order) {
  if (order.length > kMaxFuseTransfer) throwErrno("order", EINVAL);
  {
    const std::lock_guard lock(mutex_);
    const auto place = waiting_.find(unique);
    if (place == waiting_.end()) return;
    place->second = std::move(order);
  }
  ordered_.notify_all();
}

void FuseRelay::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  ordered_.notify_all();
  session_.stop();
  listener_ = nullptr;
}

FuseRelay::Order FuseRelay::awaitOrder(uint64_t unique, std::vector<uint8_t> request) {
  std::unique_lock lock(mutex_);
  const auto place = waiting_.emplace(unique, std::nullopt).first;
  lock.unlock();
  listener_(std::move(request), std::nullopt);
  lock.lock();
  ordered_.wait(lock, [&] { return stopping_ || place->second.has_value(); });
  Order order = std::move(place->second).value_or(Order{{}, 0, true});
  waiting_.erase(place);
  return order;
}

int FuseRelay::move(const std::vector<Extent>& extents, uint8_t* data, size_t length, bool writing) {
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

// Empty unless the file's window holds all of the range.
std::vector<FuseRelay::Extent> FuseRelay::knownExtents(uint64_t inode, uint64_t offset, size_t length) {
  const auto window = windows_.find(inode);
  if (window == windows_.end() || offset < window->second.offset) return {};
  std::vector<Extent> extents;
  uint64_t skip = offset - window->second.offset;
  for (const auto [start, size] : window->second.extents) {
    if (skip < size) extents.push_back({start + skip, size - skip});
    if (skip + length <= size) return extents;
    length -= size - std::min(skip, size);
    skip -= std::min(skip, size);
  }
  return {};
}

// The kernel reads ahead in small pieces, and asking the driver about each would take as long as decrypting it.
void FuseRelay::read(const fuse_in_header& header, std::span<uint8_t> request) {
  fuse_read_in wanted{};
  std::memcpy(&wanted, request.data() + sizeof header, sizeof wanted);
  uint8_t* const data = request.data() + kDataOffset;
  std::unique_lock lock(mutex_);
  Order order{knownExtents(header.nodeid, wanted.offset, wanted.size), std::min<size_t>(wanted.size, kMaxFuseTransfer)};
  const uint64_t changesBefore = changes_;
  lock.unlock();
  if (order.extents.empty()) {
    order = awaitOrder(header.unique, {request.data(), data});
    if (order.refused) return;
    lock.lock();
    if (windows_.size() >= kMaxWindows) windows_.clear();
    if (changes_ == changesBefore) windows_[header.nodeid] = {wanted.offset, order.extents};
    lock.unlock();
  }
  replyDirectly(fuse_, header.unique, move(order.extents, data, order.length, false) == 0 ? 0 : EIO, data,
                order.length);
}

bool FuseRelay::relay(std::span<uint8_t> request) {
  fuse_in_header header{};
  std::memcpy(&header, request.data(), sizeof header);
  if (header.opcode == FUSE_INIT || header.opcode == FUSE_DESTROY) return false;
  if (header.opcode == FUSE_WRITE || header.opcode == FUSE_SETATTR) {
    const std::lock_guard lock(mutex_);
    windows_.erase(header.nodeid);
    changes_++;
  }
  if (header.opcode == FUSE_READ) {
    read(header, request);
  } else if (header.opcode == FUSE_WRITE) {
    uint8_t* const data = request.data() + kDataOffset;
    const Order order = awaitOrder(header.unique, {request.data(), data});
    if (!order.refused)
      listener_({request.data(), data}, move(order.extents, data, request.size() - kDataOffset, true));
  } else if (header.opcode != FUSE_INTERRUPT) {
    listener_({request.begin(), request.end()}, std::nullopt);
  }
  return true;
}

}  // namespace coffer
