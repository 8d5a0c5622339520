#pragma once

#include <cstdint>

namespace coffer {

// A request that waits for room on the host, for as long as this object lives.
// The count and the switches belong to the process, which serves one volume. That way a signal handler and the
// status cache's thread can reach them while the main thread is the one that waits.
class Hold {
 public:
  Hold();
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold();

  // Whether the request has to give up.
  bool isEnded() const;

  static bool any();
  // Requests give up at once until this is switched on, and whenever it is off.
  static void allow(bool allowed);
  // Ends the holds of this moment, and no later ones.
  static void endCurrent();
  // Makes `signal` end all holds for good. The handler that it has now still runs.
  static void endOnSignal(int signal);

 private:
  uint64_t round_;
};

}  // namespace coffer
