#include "native/disk/hold.h"

#include <atomic>
#include <csignal>

#include "native/disk/posix.h"

namespace coffer {
namespace {

std::atomic<int> holds{0};
std::atomic<uint64_t> currentRound{0};
std::atomic<bool> holdsAllowed{false};
std::atomic<bool> signalled{false};
void (*earlierHandlers[NSIG])(int);

void onSignal(int signal) {
  signalled = true;
  earlierHandlers[signal](signal);
}

}  // namespace

Hold::Hold() : round_(currentRound) { holds++; }

Hold::~Hold() { holds--; }

bool Hold::isEnded() const { return !holdsAllowed || signalled || round_ != currentRound; }

bool Hold::any() { return holds > 0; }

void Hold::allow(bool allowed) { holdsAllowed = allowed; }

void Hold::endCurrent() { currentRound++; }

void Hold::endOnSignal(int signal) {
  struct sigaction action {};
  check(sigaction(signal, nullptr, &action), "sigaction");
  const bool hasPlainHandler =
      (action.sa_flags & SA_SIGINFO) == 0 && action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
  if (!hasPlainHandler || action.sa_handler == onSignal) throwErrno("sigaction", EINVAL);
  earlierHandlers[signal] = action.sa_handler;
  action.sa_handler = onSignal;
  check(sigaction(signal, &action, nullptr), "sigaction");
}

}  // namespace coffer
