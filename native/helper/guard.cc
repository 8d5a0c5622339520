#include "native/helper/guard.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace coffer::helper {
namespace {

constexpr int kBuildMilliseconds = 60'000;
// At shutdown the volume server is signalled too, and should get to dismount in good order first.
constexpr int kShutdownMilliseconds = 20'000;
constexpr timeval kSealedPatience{5, 0};

volatile sig_atomic_t terminated = 0;

Fd nextClient(int listener, uid_t user, bool sealed) {
  for (;;) {
    pollfd waiting{listener, POLLIN, 0};
    const int ready = poll(&waiting, 1, terminated != 0 ? kShutdownMilliseconds : sealed ? -1 : kBuildMilliseconds);
    if (ready < 0) continue;
    Fd client(ready > 0 ? accept4(listener, nullptr, nullptr, SOCK_CLOEXEC) : -1);
    if (!client || peerIsUserOrRoot(client.get(), user)) return client;
  }
}

void guard(Attachment& attachment, int listener) {
  bool sealed = false, released = false;
  const auto handle = [&](const Message& request) {
    if (request.word(0) == "release") {
      attachment.release(request.flag(1));
      released = true;
    } else if (sealed) {
      refuseMalformed("sealed");
    } else if (request.word(0) == "seal") {
      sealed = true;
    } else {
      return attachment.build(request);
    }
    return Message{};
  };
  do {
    const Fd client = nextClient(listener, attachment.caller.uid, sealed);
    if (!client) break;
    if (sealed) setsockopt(client.get(), SOL_SOCKET, SO_RCVTIMEO, &kSealedPatience, sizeof kSealedPatience);
    while (!released && answerNext(client.get(), handle)) continue;
  } while (sealed && !released);
  if (!released) attachment.release(true);
}

}  // namespace

void startGuard(Attachment attachment, int listener) {
  int listening = 0;
  socklen_t size = sizeof listening;
  if (getsockopt(listener, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) < 0 || listening == 0) {
    refuseMalformed("not a listening socket");
  }
  if (const pid_t child = check(fork(), "fork"); child > 0) return void(waitpid(child, nullptr, 0));

  // It outlives the helper, sudo and their terminal.
  setsid();
  if (fork() != 0) _exit(0);
  prctl(PR_SET_NAME, "coffer-guard");
  const int nothing = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nothing, stream);
  close(nothing);
  signal(SIGHUP, SIG_IGN);
  signal(SIGTERM, [](int) { terminated = 1; });
  try {
    guard(attachment, listener);
  } catch (const std::exception&) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace coffer::helper
