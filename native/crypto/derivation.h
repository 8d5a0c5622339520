#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <mutex>
#include <optional>
#include <span>
#include <thread>
#include <vector>

#include "native/crypto/hash.h"
#include "native/crypto/locked.h"

namespace coffer {

constexpr size_t kMaxDerivedBytes = 1024;

struct KeyRequest {
  std::optional<Hash> hash;  // PBKDF2 over this hash, or else Argon2id.
  uint32_t rounds;           // Iterations or passes.
  uint32_t memoryKiB;        // Argon2id only.
  std::vector<uint8_t> salt;
  size_t bytes;
};

// Derives many keys from one password on threads of its own, starting at once. Requests come likeliest first.
class Derivation {
 public:
  struct Event {
    size_t request;
    size_t knownBytes;  // 0 when work on the request begins.
  };

  Derivation(std::span<const uint8_t> password, std::vector<KeyRequest> requests);
  ~Derivation();

  // Waits for new events and returns them. Once every thread has ended and wiped its memory, it returns none, or throws
  // the error of a request that failed.
  std::vector<Event> nextEvents();
  // Returns a request's key. Only the first `knownBytes` that an event has announced may be read.
  std::span<const uint8_t> key(size_t request) const;
  void stop();

 private:
  struct Part {
    size_t request;
    uint32_t block;
  };
  // What one thread computes in one go: an Argon2id key, or PBKDF2 blocks that share a hash and a round count.
  using Job = std::vector<Part>;
  struct Progress {
    size_t keyOffset;
    std::vector<bool> blocksDone;
    size_t announcedBytes = 0;
    bool started = false;
  };

  void planJobs();
  void planBlock(Hash hash, const Part& part);
  uint64_t costForChance(const Job& job) const;
  void work();
  bool runPbkdf2(Hash hash, const Job& job);
  bool runArgon2(const Job& job);
  bool reserveMemory(uint64_t bytes);
  void announceStart(const Job& job);
  void announceKeys(const Job& job);
  std::span<uint8_t> output(const Part& part) const;
  void stopAndJoin();

  const LockedBytes password_;
  const std::vector<KeyRequest> requests_;
  const LockedBytes keys_;
  std::atomic<bool> stopped_ = false;
  std::vector<std::thread> threads_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Job> jobs_;
  std::vector<Progress> progress_;
  std::vector<Event> events_;
  size_t working_ = 0;
  uint64_t memoryBudget_ = 0;
  uint64_t memoryReserved_ = 0;
  std::exception_ptr failure_;
};

}  // namespace coffer
