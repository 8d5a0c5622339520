#pragma once

#include <cstdint>
#include <functional>
#include <iterator>
#include <map>
#include <mutex>
#include <string_view>

namespace coffer {

// Hashes of some ranges of a file as this process last read or wrote them, which show whether another has changed it.
// A file's times cannot show that, since touch, chmod and a change of password move them too.
// Reads may come from any thread. Writes must take turns.
class ContentSamples {
 public:
  struct Sample {
    size_t bytes;
    size_t hash;
  };
  using Samples = std::map<uint64_t, Sample>;

  static size_t hashOf(const uint8_t* data, size_t bytes) {
    return std::hash<std::string_view>{}({reinterpret_cast<const char*>(data), bytes});
  }

  // Returns the value to give to `endRead`.
  uint64_t beginRead() const {
    const std::lock_guard lock(mutex_);
    return version_;
  }

  void endRead(uint64_t version, const uint8_t* data, size_t bytes, uint64_t offset) {
    const Sample sample = sampleOf(data, bytes);
    const std::lock_guard lock(mutex_);
    // A read that ran beside a write may have seen either state. An older sample stays, as it may be the evidence.
    if (writing_ || version != version_) return;
    const auto next = firstEndingAfter(offset);
    if (next == samples_.end() || next->first >= offset + sample.bytes) insert(offset, sample);
  }

  void beginWrite(uint64_t bytes, uint64_t offset) {
    const std::lock_guard lock(mutex_);
    writing_ = true;
    samples_.erase(firstEndingAfter(offset), samples_.lower_bound(offset + bytes));
  }

  // `bytes` is 0 if the range's contents are now unknown.
  void endWrite(const uint8_t* data, size_t bytes, uint64_t offset) {
    const std::lock_guard lock(mutex_);
    writing_ = false;
    version_++;
    if (bytes > 0) insert(offset, sampleOf(data, bytes));
  }

  Samples all() const {
    const std::lock_guard lock(mutex_);
    return samples_;
  }

 private:
  static constexpr size_t kMaxSamples = 1024;
  // A filesystem's tables come in small pieces, and are hashed whole. Of a stream, the start is enough.
  static constexpr size_t kWholeBytes = 64 << 10;
  static constexpr size_t kStartBytes = 512;

  static Sample sampleOf(const uint8_t* data, size_t bytes) {
    const size_t length = bytes <= kWholeBytes ? bytes : kStartBytes;
    return {length, hashOf(data, length)};
  }

  Samples::iterator firstEndingAfter(uint64_t offset) {
    const auto next = samples_.lower_bound(offset);
    if (next == samples_.begin()) return next;
    const auto previous = std::prev(next);
    return previous->first + previous->second.bytes > offset ? previous : next;
  }

  // The sample that makes room is the nearest before the new one, so that one long copy cannot push out all others.
  void insert(uint64_t offset, const Sample& sample) {
    const auto added = samples_.emplace(offset, sample).first;
    if (samples_.size() > kMaxSamples) samples_.erase(added == samples_.begin() ? std::next(added) : std::prev(added));
  }

  mutable std::mutex mutex_;
  Samples samples_;
  uint64_t version_ = 0;
  bool writing_ = false;
};

}  // namespace coffer
