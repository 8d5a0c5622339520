#pragma once

#include <algorithm>
#include <cstddef>
#include <thread>

namespace coffer {

// Returns how many threads a service runs: at least four, so that some can encrypt while others wait for the host.
inline size_t servingThreads() { return std::clamp<size_t>(std::thread::hardware_concurrency(), 4, 16); }

// Something that answers requests on threads of its own.
class Service {
 public:
  virtual ~Service() = default;
  // Returns once no request is being answered and none will be.
  virtual void stop() = 0;
};

}  // namespace coffer
