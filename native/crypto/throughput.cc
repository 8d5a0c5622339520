#include "native/crypto/throughput.h"

#include <algorithm>
#include <chrono>
#include <future>
#include <stdexcept>
#include <vector>

#include "native/crypto/xts.h"

namespace coffer {
namespace {

using Clock = std::chrono::steady_clock;
using Process = std::function<void(std::span<uint8_t>)>;

constexpr auto kDuration = std::chrono::milliseconds(100);
constexpr size_t kRequestBytes = 1 << 20;
constexpr size_t kPageBytes = 4096;
constexpr size_t kCacheLineBytes = 64;

size_t processUntil(Clock::time_point deadline, std::span<uint8_t> share, const Process& process) {
  size_t done = 0;
  do {
    const size_t at = done % share.size();
    const auto request = share.subspan(at, std::min(kRequestBytes, share.size() - at));
    process(request);
    done += request.size();
  } while (Clock::now() < deadline);
  return done;
}

}  // namespace

double measureThroughput(std::span<uint8_t> buffer, unsigned threads, const Process& process) {
  // Starts on a cache line, as the buffers of a disk do.
  buffer = buffer.subspan(std::min(buffer.size(), -reinterpret_cast<uintptr_t>(buffer.data()) % kCacheLineBytes));
  const size_t shareBytes = threads == 0 ? 0 : buffer.size() / threads / kDataUnitBytes * kDataUnitBytes;
  if (shareBytes == 0) throw std::invalid_argument("each thread needs at least one data unit");
  // Page faults are not what is being measured.
  for (size_t at = 0; at < buffer.size(); at += kPageBytes) buffer[at] = 1;

  const Clock::time_point start = Clock::now();
  std::vector<std::future<size_t>> workers(threads);
  for (size_t i = 0; i < threads; ++i) {
    const auto share = buffer.subspan(i * shareBytes, shareBytes);
    workers[i] = std::async(std::launch::async, processUntil, start + kDuration, share, std::cref(process));
  }
  size_t done = 0;
  for (std::future<size_t>& worker : workers) done += worker.get();
  return static_cast<double>(done) / std::chrono::duration<double>(Clock::now() - start).count();
}

}  // namespace coffer
