#pragma once

#include <cstddef>
#include <cstdint>

// Declares the kernels, which are the implementations of one algorithm for one instruction set. Plain data only: files
// built for different instruction sets meet here, and must share no inline code.
namespace coffer {

constexpr size_t kBlockBytes = 16;
constexpr size_t kCipherKeyBytes = 32;
constexpr size_t kUnitBlocks = 32;

struct CipherKernel {
  // XTS over any whole number of blocks. `tweaks` has the first tweak of each data unit, and room for an even number
  // of them. A zero tweak stays zero, which makes this ECB as well.
  using Run = void(const void* schedule, uint8_t* out, const uint8_t* in, size_t bytes, const uint8_t* tweaks);

  size_t scheduleBytes;
  // `schedule` is aligned to 64 bytes.
  void (*expandKey)(void* schedule, const uint8_t* key);
  Run* encrypt;
  Run* decrypt;
};

// One block of PBKDF2 under way: the latest HMAC, and the XOR of all so far.
struct Pbkdf2Chain {
  uint8_t link[64];
  uint8_t sum[64];
};

constexpr size_t kMaxPbkdf2Lanes = 16;

struct Pbkdf2Kernel {
  size_t lanes;
  // Advances `lanes` chains. `key` is the HMAC key, padded to one block of the hash.
  void (*iterate)(const uint8_t* key, Pbkdf2Chain* chains, uint32_t rounds);
  // A kernel of one lane that finishes sooner, if there is one.
  const Pbkdf2Kernel* solo = nullptr;
};

struct alignas(64) Argon2Block {
  uint64_t words[128];
};

// The first word of a new block says which block the next step reads. It is known well before the others, in time to
// hide much of the wait for memory.
struct Argon2Lookahead {
  void (*onFirstWord)(void* context, uint64_t word);
  void* context;
};

struct Argon2Kernel {
  // Argon2's compression function. It replaces `out`, or with `accumulate` is XORed into it.
  void (*mix)(Argon2Block& out, const Argon2Block& x, const Argon2Block& y, bool accumulate,
              const Argon2Lookahead* lookahead);
};

// What one file of targets/ offers. Where it has nothing to add, the next best target serves.
struct Kernels {
  const CipherKernel* aes = nullptr;
  const CipherKernel* serpent = nullptr;
  const CipherKernel* twofish = nullptr;
  const CipherKernel* camellia = nullptr;
  const CipherKernel* kuznyechik = nullptr;
  const Pbkdf2Kernel* sha512 = nullptr;
  const Pbkdf2Kernel* sha256 = nullptr;
  const Pbkdf2Kernel* whirlpool = nullptr;
  const Pbkdf2Kernel* blake2s = nullptr;
  const Pbkdf2Kernel* streebog = nullptr;
  const Pbkdf2Kernel* ripemd160 = nullptr;
  const Argon2Kernel* argon2 = nullptr;
};

extern const Kernels kPortableKernels;
// x86-64
extern const Kernels kSsse3Kernels, kAesniKernels, kShaniKernels, kAvx2Kernels, kAvx2AesKernels, kVaesKernels,
    kAvx512Kernels, kGfniKernels;
// arm64
extern const Kernels kNeonKernels, kArmv8Kernels, kArmSha512Kernels;

}  // namespace coffer
