#include "native/crypto/locked.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace coffer {
namespace {

// Deeper than any cipher kernel or key schedule goes.
constexpr size_t kScratchStackBytes = 16 * 1024;

size_t mappedBytes(size_t size) { return std::max<size_t>(size, 1); }

// The compiler keeps nothing in vector registers across a call, so these need not list what they clobber.
[[gnu::noinline]] void wipeVectorRegisters() {
#if defined(__aarch64__)
  asm volatile(".irp n,0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n movi v\\n\\().2d, 0\n .endr");
  // Here the low halves are the caller's, and each kernel has put them back.
  asm volatile(".irp n,8,9,10,11,12,13,14,15\n fmov d\\n, d\\n\n .endr");
#else
  if (__builtin_cpu_supports("avx512vl")) {
    asm volatile(".irp n,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n vpxord %xmm\\n, %xmm\\n, %xmm\\n\n .endr");
  }
  if (__builtin_cpu_supports("avx")) {
    asm volatile("vzeroall");
  } else {
    asm volatile(".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n pxor %xmm\\n, %xmm\\n\n .endr");
  }
#endif
}

}  // namespace

void wipe(void* bytes, size_t size) { explicit_bzero(bytes, size); }

// noipa: the caller must assume that every vector register changes, as the calling convention says.
[[gnu::noipa]] void wipeScratch() {
  wipeVectorRegisters();
  uint8_t stack[kScratchStackBytes];
  wipe(stack, sizeof stack);
}

LockedBytes::LockedBytes(size_t size) : size_(size) {
  void* pages = mmap(nullptr, mappedBytes(size), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) throw std::bad_alloc();
  data_ = static_cast<uint8_t*>(pages);
  madvise(pages, mappedBytes(size), MADV_DONTDUMP);
  madvise(pages, mappedBytes(size), MADV_WIPEONFORK);
  // Refusing to open a volume over a small limit would cost the user more than a key that might be swapped.
  mlock(pages, mappedBytes(size));
}

LockedBytes::LockedBytes(std::span<const uint8_t> bytes) : LockedBytes(bytes.size()) {
  std::copy(bytes.begin(), bytes.end(), data_);
}

LockedBytes::LockedBytes(LockedBytes&& other) noexcept
    : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}

LockedBytes::~LockedBytes() {
  if (data_ == nullptr) return;
  wipe(data_, size_);
  munmap(data_, mappedBytes(size_));
}

}  // namespace coffer
