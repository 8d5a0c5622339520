#include "native/crypto/argon2.h"

#include <sys/mman.h>

#include <algorithm>
#include <new>

#include "native/crypto/cpu.h"
#include "native/crypto/hash.h"
#include "native/crypto/locked.h"

namespace coffer {
namespace {

constexpr uint32_t kVersion = 0x13;
constexpr uint32_t kTypeId = 2;
constexpr uint32_t kSlices = 4;
constexpr uint32_t kBlockWords = 128;
constexpr size_t kHugePageBytes = 2 << 20;

template <typename T>
std::span<uint8_t> rawBytes(T& value) {
  return {reinterpret_cast<uint8_t*>(&value), sizeof value};
}

// Too large to lock. Huge pages spare the random reads a TLB miss each.
class Arena {
 public:
  explicit Arena(uint32_t blocks) : mappedBytes_(blocks * sizeof(Argon2Block) + kHugePageBytes) {
    mapping_ = mmap(nullptr, mappedBytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping_ == MAP_FAILED) throw std::bad_alloc();
    for (const int advice : {MADV_HUGEPAGE, MADV_DONTDUMP, MADV_DONTFORK}) madvise(mapping_, mappedBytes_, advice);
    const size_t toBoundary = -reinterpret_cast<uintptr_t>(mapping_) % kHugePageBytes;
    blocks_ = reinterpret_cast<Argon2Block*>(static_cast<uint8_t*>(mapping_) + toBoundary);
  }
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() {
    wipe(blocks_, written_ * sizeof(Argon2Block));
    munmap(mapping_, mappedBytes_);
  }

  const Argon2Block& operator[](uint32_t index) const { return blocks_[index]; }
  Argon2Block& forWriting(uint32_t index) {
    written_ = std::max(written_, index + 1);
    return blocks_[index];
  }

 private:
  size_t mappedBytes_;
  void* mapping_;
  Argon2Block* blocks_;
  uint32_t written_ = 0;
};

// The RFC's H'.
void longHash(std::span<uint8_t> out, std::span<const uint8_t> in) {
  auto length = static_cast<uint32_t>(out.size());
  Hasher hasher(length == kArgon2OutputStep ? Hash::Blake2b256 : Hash::Blake2b512);
  hasher.add(rawBytes(length)).add(in).finish(out.data());
  for (size_t at = 0; at + kMaxDigestBytes < length; at += kArgon2OutputStep) {
    hasher.add(out.subspan(at, kMaxDigestBytes)).finish(&out[at + kArgon2OutputStep]);
  }
}

void fillFirstBlocks(Arena& arena, std::span<const uint8_t> password, std::span<const uint8_t> salt, uint32_t memoryKiB,
                     uint32_t passes, uint32_t outBytes) {
  uint32_t parameters[] = {1, outBytes, memoryKiB, passes, kVersion, kTypeId, static_cast<uint32_t>(password.size())};
  auto saltBytes = static_cast<uint32_t>(salt.size());
  uint32_t absentInputs[2] = {};
  struct {
    uint8_t digest[kMaxDigestBytes];
    uint32_t block, lane;
  } seed{};
  Hasher hasher(Hash::Blake2b512);
  hasher.add(rawBytes(parameters)).add(password).add(rawBytes(saltBytes)).add(salt).add(rawBytes(absentInputs));
  hasher.finish(seed.digest);
  for (; seed.block < 2; ++seed.block) longHash(rawBytes(arena.forWriting(seed.block)), rawBytes(seed));
}

// Asks for all of a block at once. Left alone, the processor would wait for memory once for each half.
void prefetch(const Argon2Block& block) {
#pragma GCC unroll 16
  for (size_t word = 0; word < kBlockWords; word += 8) __builtin_prefetch(&block.words[word]);
}

// Which earlier block is mixed into block `index`.
uint32_t referenceOf(uint64_t random, uint32_t pass, uint32_t index, uint32_t blocks) {
  const uint32_t sliceBlocks = blocks / kSlices;
  const uint64_t candidates = (pass == 0 ? index : blocks - sliceBlocks + index % sliceBlocks) - 1;
  const uint64_t oldest = pass == 0 ? 0 : (index / sliceBlocks + 1) * sliceBlocks;
  const uint64_t low = random & UINT32_MAX;
  const uint64_t position = oldest + candidates - 1 - (candidates * (low * low >> 32) >> 32);
  return static_cast<uint32_t>(position < blocks ? position : position - blocks);
}

// Steps through the blocks of every pass, and asks for each one's reference while the block before is being finished.
class Walk {
 public:
  Walk(const Arena& arena, uint32_t blocks, uint32_t passes) : arena_(arena), blocks_(blocks), passes_(passes) {
    advance(0);
  }

  uint32_t pass() const { return pass_; }
  uint32_t index() const { return index_; }
  const Argon2Block& reference() const { return *reference_; }

  // `firstWord` is that of the block at index().
  void advance(uint64_t firstWord) {
    if (++index_ == blocks_) index_ = 0, ++pass_;
    // For the first half pass, the pattern of reads must say nothing about the password.
    const uint64_t random = pass_ == 0 && index_ < blocks_ / 2 ? publicRandom() : firstWord;
    reference_ = &arena_[referenceOf(random, pass_, index_, blocks_)];
    prefetch(*reference_);
  }

 private:
  uint64_t publicRandom() {
    const uint32_t sliceBlocks = blocks_ / kSlices, inSlice = index_ % sliceBlocks;
    if (inSlice % kBlockWords == 0 || index_ == 2) {
      const auto mix = argon2Kernel().mix;
      const Argon2Block zero{};
      const Argon2Block counter{{0, 0, index_ / sliceBlocks, blocks_, passes_, kTypeId, inSlice / kBlockWords + 1}};
      mix(addresses_, zero, counter, false, nullptr);
      mix(addresses_, zero, addresses_, false, nullptr);
    }
    return addresses_.words[inSlice % kBlockWords];
  }

  Argon2Block addresses_{};
  const Arena& arena_;
  const Argon2Block* reference_ = nullptr;
  const uint32_t blocks_, passes_;
  uint32_t pass_ = 0, index_ = 1;
};

}  // namespace

bool argon2id(std::span<const uint8_t> password, std::span<const uint8_t> salt, uint32_t memoryKiB, uint32_t passes,
              std::span<uint8_t> out, const std::atomic<bool>& stop) {
  const uint32_t blocks = memoryKiB / kSlices * kSlices;
  const auto mix = argon2Kernel().mix;
  Arena arena(blocks);
  fillFirstBlocks(arena, password, salt, memoryKiB, passes, static_cast<uint32_t>(out.size()));

  Walk walk(arena, blocks, passes);
  const Argon2Lookahead lookahead{[](void* at, uint64_t word) { static_cast<Walk*>(at)->advance(word); }, &walk};
  while (walk.pass() < passes) {
    if (stop.load(std::memory_order_relaxed)) return false;
    const uint32_t index = walk.index();
    const Argon2Block& previous = arena[(index == 0 ? blocks : index) - 1];
    prefetch(arena[std::min(index + 2, blocks - 1)]);
    mix(arena.forWriting(index), previous, walk.reference(), walk.pass() > 0, &lookahead);
  }
  longHash(out, rawBytes(arena.forWriting(blocks - 1)));
  return true;
}

}  // namespace coffer
