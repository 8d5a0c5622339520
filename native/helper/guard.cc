#include "native/helper/guard.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "native/disk/glibc.h"
#include "native/helper/scope.h"
#include "native/helper/server_process.h"

namespace coffer::helper {
namespace {

constexpr int kBuildMilliseconds = 60'000;
constexpr int kRetryMicroseconds = 100'000;
constexpr timeval kSealedTimeout{5, 0};

// Readable once the guard has been told to end.
int endRequest = -1;

void requireListening(int socket) {
  int listening = 0;
  socklen_t size = sizeof listening;
  if (getsockopt(socket, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) < 0 || listening == 0) {
    refuseMalformed("not a listening socket");
  }
}

class Guard {
 public:
  Guard(Attachment attachment, int listener) : attachment_(std::move(attachment)), listener_(listener) {}

  void run() {
    while (const Fd client = nextClient()) {
      if (stage_ == Stage::kSealed) {
        setsockopt(client.get(), SOL_SOCKET, SO_RCVTIMEO, &kSealedTimeout, sizeof kSealedTimeout);
      }
      const Peer peer(client.get());
      const bool hadScope = hasScope_;
      const auto handle = [&](const Message& request) { return answer(peer, request); };
      while (stage_ != Stage::kReleased && answerNext(client.get(), handle)) continue;
      if (stage_ == Stage::kReleased) return;
      const bool awaitsServer = stage_ == Stage::kNew && hasScope_ && !hadScope;
      if (stage_ != Stage::kSealed && !awaitsServer) break;
    }
    attachment_.release(true);
  }

 private:
  enum class Stage { kNew, kBuilding, kSealed, kReleased };

  // Waits for the next client. Returns none if no client comes in time before the seal, or when the guard is to end.
  // When told to end, the guard sends SIGTERM to its server and goes on serving until the server has exited.
  Fd nextClient() {
    for (;;) {
      pollfd events[] = {{listener_.get(), POLLIN, 0}, {ending_ ? server_.get() : endRequest, POLLIN, 0}};
      const int ready = poll(events, 2, stage_ == Stage::kSealed ? -1 : kBuildMilliseconds);
      if (ready < 0) continue;
      if (events[0].revents != 0) {
        Fd client(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
        if (client && peerIsUserOrRoot(client.get(), attachment_.caller.uid)) return client;
        if (!client) usleep(kRetryMicroseconds);
      } else if (ready == 0 || ending_ || !server_) {
        return {};
      } else {
        ending_ = true;
        syscall(SYS_pidfd_send_signal, server_.get(), SIGTERM, nullptr, 0);
      }
    }
  }

  Message answer(const Peer& peer, const Message& request) {
    const std::string& verb = request.word(0);
    if (verb == "release") {
      attachment_.release(request.flag(1));
      stage_ = Stage::kReleased;
      return {};
    }
    // The guard's socket file has been removed, and the server passes a new listening socket.
    if (verb == "listen") {
      requireListening(request.fd(0));
      listener_ = Fd::duplicate(request.fd(0));
      return {};
    }
    if (stage_ == Stage::kSealed) refuseMalformed("sealed");
    if (verb == "shelter") return enterScope(request);
    if (verb == "start-server") {
      if (stage_ != Stage::kNew || std::exchange(startedServer_, true)) refuseMalformed("out of order");
      return {{std::to_string(startServer(peer, request))}, {}};
    }
    if (stage_ == Stage::kNew) meetServer(peer);
    if (verb != "seal") return attachment_.build(request);
    stage_ = Stage::kSealed;
    return {};
  }

  // Words: whether it stops late, the mount that it outlasts, then the units that it needs.
  Message enterScope(const Message& request) {
    const bool late = request.flag(1);
    const std::string& follows = request.word(2);
    if (stage_ != Stage::kNew || std::exchange(hasScope_, true)) refuseMalformed("out of order");
    enterNewScope(attachment_.tag, {late, follows, {request.words.begin() + 3, request.words.end()}});
    return {};
  }

  // Remembers the server, and puts it and the guard in one scope. A guard with no scope, as after a filesystem check,
  // joins the server's. Root starts its servers itself, so such a server is moved into the guard's scope.
  void meetServer(const Peer& server) {
    stage_ = Stage::kBuilding;
    server_.reset(static_cast<int>(syscall(SYS_pidfd_open, server.pid, 0)));
    if (!hasScope_) {
      joinScopeOf(server.pid);
    } else if (server.uid == 0) {
      bringIntoScope(server.pid);
    }
  }

  Attachment attachment_;
  Fd listener_;
  Stage stage_ = Stage::kNew;
  Fd server_;
  bool hasScope_ = false, startedServer_ = false, ending_ = false;
};

}  // namespace

void startGuard(Attachment attachment, int listener) {
  requireListening(listener);
  if (const pid_t child = check(fork(), "fork"); child > 0) return void(waitpid(child, nullptr, 0));

  // It outlives the helper, sudo and their terminal.
  setsid();
  if (fork() != 0) _exit(0);
  prctl(PR_SET_NAME, "coffer-guard");
  const int nothing = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nothing, stream);
  close(nothing);
  signal(SIGHUP, SIG_IGN);
  endRequest = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  // systemd stops a volume's scope with SIGURG.
  for (const int number : {SIGTERM, SIGURG}) signal(number, [](int) { eventfd_write(endRequest, 1); });
  try {
    Guard(std::move(attachment), listener).run();
  } catch (const std::exception&) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace coffer::helper
