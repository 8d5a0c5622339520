#include "native/disk/fuse_relay.h"

#include <linux/fuse.h>
#include <unistd.h>

#include <cstring>

namespace coffer {
namespace {

constexpr size_t kDataOffset = sizeof(fuse_in_header) + sizeof(fuse_write_in);

fuse_lowlevel_ops handshake() {
  fuse_lowlevel_ops table{};
  table.init = [](void*, fuse_conn_info* connection) {
    connection->max_write = kMaxFuseTransfer;
    // The kernel then holds a file's lock across each write and truncation, and truncates with a request of its own.
    connection->want &= FUSE_CAP_ASYNC_READ | FUSE_CAP_PARALLEL_DIROPS;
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
  size_t total = 0;
  for (const Extent& extent : order.extents) total += extent.size;
  if (std::max(total, order.length) > kMaxFuseTransfer) throwErrno("order", EINVAL);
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

int FuseRelay::move(const Order& order, uint8_t* data, bool writing) {
  size_t done = 0;
  for (const auto [start, size] : order.extents) {
    if (const int error = writing ? disk_->write(data + done, size, start) : disk_->read(data + done, size, start))
      return error;
    done += size;
  }
  if (done < order.length) std::memset(data + done, 0, order.length - done);
  return 0;
}

bool FuseRelay::relay(std::span<uint8_t> request) {
  fuse_in_header header{};
  std::memcpy(&header, request.data(), sizeof header);
  if (header.opcode == FUSE_INIT || header.opcode == FUSE_DESTROY) return false;
  if (header.opcode == FUSE_INTERRUPT) return true;
  if (header.opcode != FUSE_READ && header.opcode != FUSE_WRITE) {
    listener_({request.begin(), request.end()}, std::nullopt);
    return true;
  }

  uint8_t* const data = request.data() + kDataOffset;
  const Order order = awaitOrder(header.unique, {request.data(), data});
  if (order.refused) return true;
  const int error = move(order, data, header.opcode == FUSE_WRITE);
  if (header.opcode == FUSE_WRITE) {
    listener_({request.data(), data}, error);
  } else {
    replyDirectly(fuse_, header.unique, error == 0 ? 0 : EIO, data, order.length);
  }
  return true;
}

}  // namespace coffer
