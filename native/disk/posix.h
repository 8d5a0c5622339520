#pragma once

#include <sys/types.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

namespace coffer {

// Throws a std::system_error for the errno `code`.
[[noreturn]] void throwErrno(const std::string& operation, int code = errno);

// Returns the result of a system call, or throws a std::system_error for errno if the result is negative.
template <typename Result>
Result check(Result result, const char* operation) {
  if (result < 0) throwErrno(operation);
  return result;
}

// An owned file descriptor.
class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(other.release()) {}
  Fd& operator=(Fd&& other) noexcept {
    reset(other.release());
    return *this;
  }
  ~Fd() { reset(); }

  static Fd duplicate(int fd);
  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  int release() { return std::exchange(fd_, -1); }
  void reset(int fd = -1);
  // Names this very file, whatever has since been renamed around it.
  std::string path() const { return "/proc/self/fd/" + std::to_string(fd_); }

 private:
  int fd_ = -1;
};

// The one file in the FUSE mount that serves a disk. The udev rule knows Coffer's loop devices by this name.
constexpr const char* kDiskFileName = "coffer-volume";

// Whether the process at the other end of a Unix socket runs as `user` or as root.
bool peerIsUserOrRoot(int socket, uid_t user);

// Messages on a Unix socket that can carry descriptors along.
constexpr size_t kMaxMessageFds = 8;
void sendMessage(int socket, const void* bytes, size_t size, const std::vector<int>& fds);
// Receives one message and its descriptors. Returns its size, or 0 once the peer has gone. Throws a std::system_error,
// with EMSGSIZE if the message is larger than `capacity`.
size_t receiveMessage(int socket, void* bytes, size_t capacity, std::vector<Fd>& fds);

}  // namespace coffer
