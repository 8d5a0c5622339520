#include "native/crypto/resources.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>
#include <thread>

namespace coffer {
namespace {

std::atomic<unsigned> threadLimit = 0;

// What follows `label` on the first line that starts with it.
std::optional<std::string> readField(const std::string& path, const std::string& label) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(label)) return line.substr(label.size());
  }
  return std::nullopt;
}

std::optional<uint64_t> readNumber(const std::string& path, const std::string& label = "") {
  const std::string text = readField(path, label).value_or("");
  char* end = nullptr;
  const uint64_t number = std::strtoull(text.c_str(), &end, 10);
  return end == text.c_str() ? std::nullopt : std::optional(number);
}

uint64_t roomInControlGroup(const std::string& folder) {
  const auto limit = readNumber(folder + "/memory.max");
  if (!limit) return UINT64_MAX;
  const std::string statistics = folder + "/memory.stat";
  const uint64_t reclaimable =
      readNumber(statistics, "inactive_file ").value_or(0) + readNumber(statistics, "active_file ").value_or(0);
  const uint64_t room = *limit + reclaimable;
  return room - std::min(room, readNumber(folder + "/memory.current").value_or(0));
}

}  // namespace

unsigned processorCount() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(std::thread::hardware_concurrency(), 1U);
}

unsigned cryptoThreads() {
  const unsigned limit = threadLimit;
  return limit == 0 ? processorCount() : std::min(limit, processorCount());
}

void limitCryptoThreads(unsigned threads) { threadLimit = threads; }

uint64_t availableMemory() {
  const auto freeKiB = readNumber("/proc/meminfo", "MemAvailable:");
  uint64_t available = freeKiB ? *freeKiB * 1024 : UINT64_MAX;
  std::string group = readField("/proc/self/cgroup", "0::").value_or("");
  while (true) {
    available = std::min(available, roomInControlGroup("/sys/fs/cgroup" + group));
    const size_t slash = group.rfind('/');
    if (slash == std::string::npos) return available;
    group.resize(slash);
  }
}

}  // namespace coffer
