#pragma once

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

namespace coffer {

// Decides whether a thread that expects work soon polls for it before it sleeps. A program that works through many
// files asks again sooner than an idle core wakes. But on a busy machine, polling keeps that very program from running,
// or hands whole time slices to others, while a sleeper would be run as soon as it is woken. For one thread only.
class Polling {
 public:
  // Calls `isReady` until it returns true, for a moment at most and at least once. Returns its last result.
  template <typename Check>
  bool until(Check isReady) {
    if (isReady()) return true;
    if (waitsToSkip_ > 0) {
      waitsToSkip_--;
      return false;
    }
    for (auto now = Clock::now(), end = now + kLimit; now < end;) {
      std::this_thread::yield();
      const auto before = std::exchange(now, Clock::now());
      if (now - before > kCrowdedOut) penalty_ = kMaxPenalty;
      if (now < end && isReady()) {
        penalty_ -= (penalty_ + 7) / 8;
        return true;
      }
    }
    waitsToSkip_ = std::exchange(penalty_, std::min(2 * penalty_ + 1, kMaxPenalty));
    return false;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::microseconds kLimit{150}, kCrowdedOut{1000};
  static constexpr unsigned kMaxPenalty = 1024;

  // How many waits go without polling after its next failure. Each failure doubles that, and each success lowers it.
  unsigned penalty_ = 0;
  unsigned waitsToSkip_ = 0;
};

}  // namespace coffer
