#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

namespace coffer::helper {

// Polls `condition` for up to three seconds, and says whether it came to hold.
// udev opens a device for a moment after each change, and a FUSE driver closes it a little after its unmount.
template <typename Condition>
bool waitUntil(Condition condition) {
  using namespace std::chrono_literals;
  const auto deadline = std::chrono::steady_clock::now() + 3s;
  for (auto pause = 200us; !condition(); pause = std::min<std::chrono::microseconds>(pause * 2, 50ms)) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(pause);
  }
  return true;
}

}  // namespace coffer::helper
