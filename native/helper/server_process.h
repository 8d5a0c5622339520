#pragma once

#include "native/helper/protocol.h"

namespace coffer::helper {

// The process at the other end of `socket`, as the kernel reports it.
struct Peer {
  explicit Peer(int socket);

  pid_t pid;
  uid_t uid;
  gid_t gid;
  std::vector<gid_t> groups;
};

// Starts a volume server with the rights of `peer` and no more, marked as an I/O flusher. Only root can give that
// mark, and only to its own descendants. Words: how many variables, the variables, the program, its arguments.
// Descriptor: the server's start channel.
pid_t startServer(const Peer& peer, const Message& request);

}  // namespace coffer::helper
