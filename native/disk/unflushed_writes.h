#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <memory>
#include <mutex>
#include <vector>

namespace coffer {

// Copies of the writes since the last flush, oldest first. Linux drops the data of a write-back that fails, so a write
// can only be repeated from here. Thread-safe.
class UnflushedWrites {
 public:
  struct Write {
    uint64_t offset;
    std::vector<uint8_t> data;
  };
  using Writes = std::vector<std::shared_ptr<const Write>>;

  void add(const uint8_t* data, size_t bytes, uint64_t offset) {
    auto write = std::make_shared<const Write>(Write{offset, {data, data + bytes}});
    const std::lock_guard lock(mutex_);
    writes_.push_back(std::move(write));
    bytes_ += bytes;
  }

  void clear() {
    const std::lock_guard lock(mutex_);
    writes_.clear();
    bytes_ = 0;
  }

  // Whether it is time for a flush, to bound the memory and the search.
  bool isFull() const {
    const std::lock_guard lock(mutex_);
    return bytes_ >= kMaxBytes || writes_.size() >= kMaxWrites;
  }

  Writes all() const { return touching(UINT64_MAX, 0); }

  Writes touching(uint64_t bytes, uint64_t offset) const {
    Writes found;
    const std::lock_guard lock(mutex_);
    std::ranges::copy_if(writes_, std::back_inserter(found), [&](const auto& write) {
      return write->offset < offset + bytes && offset < write->offset + write->data.size();
    });
    return found;
  }

  // Lays `writes`, which all touch the range, over what was read from it.
  static void overlay(const Writes& writes, uint8_t* out, size_t bytes, uint64_t offset) {
    for (const auto& write : writes) {
      const uint64_t from = std::max(offset, write->offset);
      const uint64_t to = std::min(offset + bytes, write->offset + write->data.size());
      std::memcpy(out + (from - offset), write->data.data() + (from - write->offset), to - from);
    }
  }

 private:
  static constexpr size_t kMaxBytes = 32 << 20;
  static constexpr size_t kMaxWrites = 4096;

  mutable std::mutex mutex_;
  Writes writes_;
  size_t bytes_ = 0;
};

}  // namespace coffer
