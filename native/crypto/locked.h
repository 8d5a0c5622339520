#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <type_traits>

namespace coffer {

// Zeroes memory in a way that the compiler may not drop.
void wipe(void* bytes, size_t size);

// Zeroes the vector registers and the stack below the caller, where the functions it called left copies of keys.
void wipeScratch();

// Calls wipeScratch() however its scope ends.
struct ScratchWiper {
  ScratchWiper() = default;
  ScratchWiper(const ScratchWiper&) = delete;
  ScratchWiper& operator=(const ScratchWiper&) = delete;
  ~ScratchWiper() { wipeScratch(); }
};

// Zeroed, page-aligned bytes that are left out of core dumps and child processes and are wiped when freed. They are
// also kept out of swap for as long as RLIMIT_MEMLOCK allows; past that limit they work all the same.
class LockedBytes {
 public:
  explicit LockedBytes(size_t size);
  explicit LockedBytes(std::span<const uint8_t> bytes);
  LockedBytes(LockedBytes&& other) noexcept;
  LockedBytes& operator=(LockedBytes&&) = delete;
  ~LockedBytes();

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  std::span<uint8_t> span() const { return {data_, size_}; }

 private:
  uint8_t* data_;
  size_t size_;
};

// One zero-initialised T in LockedBytes.
template <typename T>
class Locked {
  static_assert(std::is_trivially_destructible_v<T>);

 public:
  T& operator*() const { return *object_; }
  T* operator->() const { return object_; }

 private:
  LockedBytes bytes_{sizeof(T)};
  T* object_ = new (bytes_.data()) T;
};

}  // namespace coffer
