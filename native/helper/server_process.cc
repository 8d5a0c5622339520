#include "native/helper/server_process.h"

#include <fcntl.h>
#include <grp.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <climits>

#include "native/disk/glibc.h"
#include "native/helper/programs.h"

namespace coffer::helper {
namespace {

constexpr int kStartChannel = 3;
constexpr size_t kMaxVariables = 32;

bool become(const Peer& peer) {
  return setgroups(peer.groups.size(), peer.groups.data()) == 0 && setresgid(peer.gid, peer.gid, peer.gid) == 0 &&
         setresuid(peer.uid, peer.uid, peer.uid) == 0;
}

bool keepOnly(int channel) {
  if (dup2(channel, kStartChannel) < 0 || fcntl(kStartChannel, F_SETFD, 0) < 0) return false;
  closefrom(kStartChannel + 1);
  return true;
}

}  // namespace

Peer::Peer(int socket) : groups(NGROUPS_MAX) {
  ucred credentials{};
  socklen_t size = sizeof credentials;
  check(getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size), "SO_PEERCRED");
  pid = credentials.pid;
  uid = credentials.uid;
  gid = credentials.gid;
  size = groups.size() * sizeof(gid_t);
  check(getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size), "SO_PEERGROUPS");
  groups.resize(size / sizeof(gid_t));
  groups.shrink_to_fit();
}

pid_t startServer(const Peer& peer, const Message& request) {
  const size_t programAt = 2 + request.number(1, 0, kMaxVariables);
  const std::string& program = request.word(programAt);
  const int channel = request.fd(0);
  const std::span words(request.words);
  const std::vector<char*> environment = pointersTo(words.subspan(2, programAt - 2));
  const std::vector<char*> arguments = pointersTo(words.subspan(programAt));

  const pid_t server = check(fork(), "fork");
  if (server > 0) return server;
  setsid();
  // Failure is ignored, because inside a container even root may be denied this mark.
  prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
  if (keepOnly(channel) && become(peer)) execve(program.c_str(), arguments.data(), environment.data());
  _exit(127);
}

}  // namespace coffer::helper
