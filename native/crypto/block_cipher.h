#pragma once

#include <span>

#include "native/crypto/kernels.h"
#include "native/crypto/locked.h"

namespace coffer {

// How many data units are processed at a time: few enough that a cascade's later layers find their input in the
// first-level cache.
constexpr size_t kPieceUnits = 64;

// A kernel and one key, expanded in locked memory. Callers run wipeScratch() when they have finished with it.
class BlockCipher {
 public:
  BlockCipher(const CipherKernel& kernel, std::span<const uint8_t, kCipherKeyBytes> key)
      : kernel_(kernel), schedule_(kernel.scheduleBytes) {
    kernel.expandKey(schedule_.data(), key.data());
  }

  // See CipherKernel::Run.
  void xts(bool encrypt, uint8_t* out, const uint8_t* in, size_t bytes, const uint8_t* tweaks) const {
    (encrypt ? kernel_.encrypt : kernel_.decrypt)(schedule_.data(), out, in, bytes, tweaks);
  }

  // Encrypts or decrypts at most kPieceUnits blocks in ECB mode.
  void ecb(bool encrypt, uint8_t* out, const uint8_t* in, size_t bytes) const {
    static constexpr uint8_t kNoTweaks[kPieceUnits / kUnitBlocks * kBlockBytes] = {};
    xts(encrypt, out, in, bytes, kNoTweaks);
  }

 private:
  const CipherKernel& kernel_;
  LockedBytes schedule_;
};

}  // namespace coffer
