#include "native/disk/posix.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

namespace coffer {

void throwErrno(const std::string& operation, int code) {
  throw std::system_error(code, std::generic_category(), operation);
}

Fd Fd::duplicate(int fd) { return Fd(check(fcntl(fd, F_DUPFD_CLOEXEC, 3), "dup")); }

void Fd::reset(int fd) {
  if (fd_ >= 0) close(fd_);
  fd_ = fd;
}

bool peerIsUserOrRoot(int socket, uid_t user) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && (peer.uid == user || peer.uid == 0);
}

void sendMessage(int socket, const void* bytes, size_t size, const std::vector<int>& fds) {
  if (fds.size() > kMaxMessageFds) throwErrno("sendmsg", EINVAL);
  iovec body{const_cast<void*>(bytes), size};
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int) * kMaxMessageFds)] = {};
  msghdr message{};
  message.msg_iov = &body;
  message.msg_iovlen = 1;
  if (!fds.empty()) {
    const size_t fdBytes = sizeof(int) * fds.size();
    message.msg_control = control;
    message.msg_controllen = CMSG_SPACE(fdBytes);
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(fdBytes);
    std::memcpy(CMSG_DATA(header), fds.data(), fdBytes);
  }
  check(TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)), "sendmsg");
}

size_t receiveMessage(int socket, void* bytes, size_t capacity, std::vector<Fd>& fds) {
  iovec body{bytes, capacity};
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int) * kMaxMessageFds)] = {};
  msghdr message{};
  message.msg_iov = &body;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  const ssize_t size = TEMP_FAILURE_RETRY(recvmsg(socket, &message, MSG_CMSG_CLOEXEC));
  if (size < 0 && errno == ECONNRESET) return 0;
  check(size, "recvmsg");
  for (cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr; header = CMSG_NXTHDR(&message, header)) {
    if (header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS) continue;
    for (size_t at = 0; at + CMSG_LEN(0) < header->cmsg_len; at += sizeof(int)) {
      int fd = -1;
      std::memcpy(&fd, CMSG_DATA(header) + at, sizeof fd);
      fds.emplace_back(fd);
    }
  }
  if ((message.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0) throwErrno("recvmsg", EMSGSIZE);
  return static_cast<size_t>(size);
}

}  // namespace coffer
