#include "native/disk/fuse_channel.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace coffer {
namespace {

constexpr uint32_t kProtocolMinor = 31;
// The FUSE features to enable. As long as no others are enabled, the kernel holds a file's lock across each write and
// truncation, and sends a truncation as a separate request.
constexpr uint32_t kFeatures =
    FUSE_ASYNC_READ | FUSE_BIG_WRITES | FUSE_PARALLEL_DIROPS | FUSE_DO_READDIRPLUS | FUSE_MAX_PAGES;

}  // namespace

fuse_in_header headerOf(std::span<const uint8_t> request) {
  fuse_in_header header{};
  std::memcpy(&header, request.data(), sizeof header);
  return header;
}

FuseChannel::FuseChannel(Fd fuse) : fuse_(std::move(fuse)), interruption_(check(eventfd(0, EFD_CLOEXEC), "eventfd")) {
  check(fcntl(fd(), F_SETFL, O_NONBLOCK), "fcntl");
}

std::optional<size_t> FuseChannel::take(std::span<uint8_t> room) {
  const ssize_t size = read(fd(), room.data(), room.size());
  if (size < 0 && (errno == EAGAIN || errno == EINTR || errno == ENOENT)) return 0;
  if (size <= 0) return std::nullopt;
  const uint32_t opcode = headerOf(room).opcode;
  if (opcode == FUSE_INIT) greet(room);
  return opcode == FUSE_INIT || opcode == FUSE_INTERRUPT ? 0 : size;
}

void FuseChannel::await(std::optional<std::chrono::microseconds> timeout) {
  pollfd events[] = {{fd(), POLLIN, 0}, {interruption_.get(), POLLIN, 0}};
  const timespec limit{0, timeout ? std::chrono::nanoseconds(*timeout).count() : 0};
  ppoll(events, 2, timeout ? &limit : nullptr, nullptr);
}

void FuseChannel::interrupt() { eventfd_write(interruption_.get(), 1); }

void FuseChannel::greet(std::span<const uint8_t> request) const {
  fuse_init_in offer{};
  std::memcpy(&offer, request.data() + sizeof(fuse_in_header), sizeof offer);
  fuse_init_out terms{};
  terms.major = FUSE_KERNEL_VERSION;
  terms.minor = std::min(offer.minor, kProtocolMinor);
  terms.max_readahead = offer.max_readahead;
  terms.flags = offer.flags & kFeatures;
  terms.max_write = kMaxFuseTransfer;
  terms.time_gran = 1;
  terms.max_pages = kMaxFuseTransfer / getpagesize();
  replyDirectly(fd(), headerOf(request).unique, 0, &terms, sizeof terms);
}

}  // namespace coffer
