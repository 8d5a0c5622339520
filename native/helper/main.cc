// The helper, which is the only part of Coffer that runs as root. Its standard input is a socket to its caller, and it
// exits when that socket is closed.
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "native/helper/guard.h"

namespace coffer::helper {
namespace {

Message handle(const Caller& caller, const Message& request) {
  const std::string& verb = request.word(0);
  if (verb == "hello") return {};
  if (verb == "open-device") return replyWith(openHostDevice(request.word(1), request.flag(2)));
  if (verb != "guard" && verb != "recover") refuseMalformed("unknown verb");

  Attachment attachment{caller, ownerTag(caller, request.word(1))};
  if (verb == "guard") {
    startGuard(std::move(attachment), request.fd(0));
  } else {
    // `recover` releases a volume whose guard was killed. Words: id, force, device, drive, and who ran sudo.
    attachment.device = findDevice(request.word(3), attachment.tag);
    if (request.word(3).starts_with("/dev/mapper/")) attachment.mapped = request.word(3);
    attachment.drive = request.word(4);
    if (caller.uid == 0 && request.words.size() > 5) attachment.owner.uid = request.id(5);
    attachment.release(request.flag(2));
  }
  return {};
}

}  // namespace
}  // namespace coffer::helper

int main() {
  using namespace coffer::helper;
  // The kernel vouches for who made the socket, which no argument or variable could.
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(STDIN_FILENO, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0 || peer.pid == 0 || chdir("/") < 0) {
    std::fputs("coffer-helper is started by Coffer, not by hand.\n", stderr);
    return 2;
  }
  clearenv();
  umask(022);
  const Caller caller{peer.uid, peer.gid};
  while (answerNext(STDIN_FILENO, [&](const Message& request) { return handle(caller, request); })) continue;
  return 0;
}
