#include "native/disk/nbd.h"

#include <sys/socket.h>
#include <unistd.h>

#include <atomic>
#include <list>
#include <thread>

#include "native/disk/nbd_wire.h"

namespace coffer {
namespace nbd {

void receiveAll(int socket, void* bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t part = TEMP_FAILURE_RETRY(recv(socket, static_cast<char*>(bytes) + done, size - done, MSG_WAITALL));
    if (part <= 0) throw Closed{};
    done += part;
  }
}

void sendAll(int socket, const void* bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t part =
        TEMP_FAILURE_RETRY(send(socket, static_cast<const char*>(bytes) + done, size - done, MSG_NOSIGNAL));
    if (part <= 0) throw Closed{};
    done += part;
  }
}

uint64_t bigEndianAt(const uint8_t* bytes, size_t width) {
  uint64_t value = 0;
  for (size_t at = 0; at < width; at++) value = value << 8 | bytes[at];
  return value;
}

void putBigEndian(uint8_t* bytes, size_t width, uint64_t value) {
  for (size_t at = width; at > 0; at--, value >>= 8) bytes[at - 1] = static_cast<uint8_t>(value);
}

}  // namespace nbd

namespace {

constexpr size_t kMaxConnections = 16;

// A socket and the thread that works on it.
class SocketThread : public Service {
 public:
  template <typename Work>
  SocketThread(Fd socket, Work work) : socket_(std::move(socket)) {
    thread_ = std::thread([this, work = std::move(work)] {
      try {
        work(socket_.get());
      } catch (const nbd::Closed&) {  // NOLINT(bugprone-empty-catch): one of the ways a connection ends.
      }
      shutdown(socket_.get(), SHUT_RDWR);
      finished = true;
    });
  }
  ~SocketThread() override { SocketThread::stop(); }

  void stop() override {
    shutdown(socket_.get(), SHUT_RDWR);
    if (thread_.joinable()) thread_.join();
  }

  std::atomic<bool> finished{false};

 private:
  Fd socket_;
  std::thread thread_;
};

}  // namespace

std::shared_ptr<Service> serveNbd(std::shared_ptr<Disk> disk, Fd listener, uint32_t sectorSize) {
  return std::make_shared<SocketThread>(std::move(listener), [disk = std::move(disk), sectorSize](int listening) {
    std::list<SocketThread> clients;
    for (;;) {
      Fd client(TEMP_FAILURE_RETRY(accept4(listening, nullptr, nullptr, SOCK_CLOEXEC)));
      if (!client && errno == EINVAL) return;  // Shut down by stop().
      clients.remove_if([](const SocketThread& thread) { return thread.finished.load(); });
      if (!client || clients.size() >= kMaxConnections || !peerIsUserOrRoot(client.get(), getuid())) continue;
      clients.emplace_back(std::move(client), [&](int socket) {
        nbd::negotiate(socket, disk->layout(), sectorSize);
        nbd::transmit(socket, *disk);
      });
    }
  });
}

std::shared_ptr<Service> serveNbdDevice(std::shared_ptr<Disk> disk, Fd socket) {
  return std::make_shared<SocketThread>(std::move(socket),
                                        [disk = std::move(disk)](int peer) { nbd::transmit(peer, *disk); });
}

}  // namespace coffer
