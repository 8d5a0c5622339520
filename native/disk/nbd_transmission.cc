#include <linux/nbd.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <thread>

#include "native/disk/nbd_wire.h"
#include "native/disk/service.h"

namespace coffer::nbd {
namespace {

// Larger requests pass through in pieces, so that memory does not grow with what clients ask for.
constexpr size_t kPieceBytes = 512 << 10;
constexpr size_t kRequestBytes = 28, kReplyBytes = 16, kDataOffset = 64;
constexpr uint16_t kForceUnitAccess = 1;

struct Request {
  uint16_t flags, type;
  uint64_t cookie, offset;
  uint32_t bytes;
};

// The protocol knows only a few errors.
uint32_t wireError(int error) {
  if (error == EROFS) return EPERM;
  if (error == EDQUOT || error == EFBIG) return ENOSPC;
  if (error == EOPNOTSUPP) return EINVAL;
  return error == 0 || error == EPERM || error == EINVAL || error == ENOSPC ? error : EIO;
}

// Threads take turns to receive, work at the same time, and take turns to reply.
class Connection {
 public:
  Connection(int socket, Disk& disk) : socket_(socket), disk_(disk) {}

  void serve() {
    const auto buffer = std::make_unique_for_overwrite<uint8_t[]>(kDataOffset + kPieceBytes);
    try {
      while (answerNext(buffer.get() + kDataOffset)) continue;
    } catch (const Closed&) {
      shutdown(socket_, SHUT_RDWR);
    }
  }

 private:
  bool answerNext(uint8_t* data) {
    std::unique_lock receiving(receiving_);
    if (disconnected_) return false;
    uint8_t raw[kRequestBytes];
    receiveAll(socket_, raw, sizeof raw);
    const Request request{static_cast<uint16_t>(bigEndianAt(raw + 4, 2)),
                          static_cast<uint16_t>(bigEndianAt(raw + 6, 2)), bigEndianAt(raw + 8, 8),
                          bigEndianAt(raw + 16, 8), static_cast<uint32_t>(bigEndianAt(raw + 24, 4))};
    // What follows a bad magic number must not be taken for a request.
    disconnected_ = bigEndianAt(raw, 4) != NBD_REQUEST_MAGIC || request.type == NBD_CMD_DISC;
    if (disconnected_) return false;

    int error = (request.flags & ~kForceUnitAccess) != 0 ? EINVAL : 0;
    if (request.type == NBD_CMD_WRITE) {
      error = write(request, error, data, receiving);
    } else {
      receiving.unlock();
      if (error == 0 && request.type == NBD_CMD_READ) return read(request, data), true;
      if (error == 0) error = request.type == NBD_CMD_FLUSH ? disk_.flush() : trim(request);
    }
    if (error == 0 && (request.flags & kForceUnitAccess) != 0) error = disk_.flush();
    const std::lock_guard sending(sending_);
    reply(request, error, data, 0);
    return true;
  }

  int trim(const Request& request) {
    return request.type == NBD_CMD_TRIM ? disk_.discard(request.bytes, request.offset) : EINVAL;
  }

  // The data is received even when the write is refused, to stay in step with the client.
  int write(const Request& request, int error, uint8_t* data, std::unique_lock<std::mutex>& receiving) {
    if (error == 0) error = request.bytes > kMaxRequestBytes ? EINVAL : disk_.admitWrite(request.bytes, request.offset);
    size_t done = 0;
    do {
      const size_t piece = std::min(request.bytes - done, kPieceBytes);
      receiveAll(socket_, data, piece);
      if (done + piece == request.bytes) receiving.unlock();
      if (error == 0) error = disk_.write(data, piece, request.offset + done);
      done += piece;
    } while (done < request.bytes);
    return error;
  }

  void read(const Request& request, uint8_t* data) {
    const uint64_t size = disk_.layout().size;
    const bool valid =
        request.bytes <= kMaxRequestBytes && request.offset <= size && request.bytes <= size - request.offset;
    size_t piece = std::min<size_t>(request.bytes, kPieceBytes);
    const int error = valid ? disk_.read(data, piece, request.offset) : EINVAL;
    const std::lock_guard sending(sending_);
    reply(request, error, data, error == 0 ? piece : 0);
    for (size_t done = piece; error == 0 && done < request.bytes; done += piece) {
      piece = std::min(request.bytes - done, kPieceBytes);
      // Success has been promised already, so hanging up is the only way left to report a failure.
      if (disk_.read(data, piece, request.offset + done) != 0) throw Closed{};
      sendAll(socket_, data, piece);
    }
  }

  // The header goes just before `data`, so that both leave in one call.
  void reply(const Request& request, int error, uint8_t* data, size_t bytes) const {
    uint8_t* const header = data - kReplyBytes;
    putBigEndian(header, 4, NBD_REPLY_MAGIC);
    putBigEndian(header + 4, 4, wireError(error));
    putBigEndian(header + 8, 8, request.cookie);
    sendAll(socket_, header, kReplyBytes + bytes);
  }

  int socket_;
  Disk& disk_;
  std::mutex receiving_, sending_;
  bool disconnected_ = false;
};

}  // namespace

void transmit(int socket, Disk& disk) {
  Connection connection(socket, disk);
  std::vector<std::jthread> others;
  for (size_t left = std::min<size_t>(servingThreads(), 8) - 1; left > 0; left--) {
    others.emplace_back([&] { connection.serve(); });
  }
  connection.serve();
}

}  // namespace coffer::nbd
