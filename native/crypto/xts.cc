#include "native/crypto/xts.h"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "native/crypto/block_cipher.h"
#include "native/crypto/self_test.h"

namespace coffer {

static_assert(kDataUnitBytes == kUnitBlocks * kBlockBytes);

struct XtsCascade::Layers {
  struct Layer {
    BlockCipher primary, tweak;
  };
  std::vector<Layer> all;

  [[gnu::noinline]] void run(bool encrypt, uint8_t* out, const uint8_t* in, size_t bytes, uint64_t unit) const {
    constexpr size_t kPieceBytes = kPieceUnits * kDataUnitBytes;
    alignas(64) uint64_t numbers[kPieceUnits][2];
    alignas(64) uint8_t tweaks[kPieceUnits * kBlockBytes];
    for (size_t at = 0; at < bytes; at += kPieceBytes) {
      const size_t size = std::min(kPieceBytes, bytes - at);
      // Kernels read the tweaks in pairs.
      const size_t units = (size + 2 * kDataUnitBytes - 1) / (2 * kDataUnitBytes) * 2;
      for (size_t i = 0; i < units; ++i) numbers[i][0] = unit++, numbers[i][1] = 0;
      for (size_t step = 0; step < all.size(); ++step) {
        const Layer& layer = all[encrypt ? step : all.size() - 1 - step];
        layer.tweak.ecb(true, tweaks, reinterpret_cast<const uint8_t*>(numbers), units * kBlockBytes);
        layer.primary.xts(encrypt, out + at, (step == 0 ? in : out) + at, size, tweaks);
      }
    }
  }
};

XtsCascade::XtsCascade(std::span<const Cipher> layers, std::span<const uint8_t> key) : layers_(new Layers) {
  if (layers.empty() || key.size() < 2 * kCipherKeyBytes * layers.size()) {
    throw std::invalid_argument("a cascade needs 64 bytes of key for each layer");
  }
  const auto keyAt = [&](size_t index) { return key.subspan(index * kCipherKeyBytes).first<kCipherKeyBytes>(); };
  const ScratchWiper wiper;
  for (size_t i = 0; i < layers.size(); ++i) {
    const CipherKernel& kernel = testedCipherKernel(layers[i]);
    layers_->all.push_back({{kernel, keyAt(i)}, {kernel, keyAt(layers.size() + i)}});
  }
}

XtsCascade::~XtsCascade() = default;

void XtsCascade::encrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const {
  const ScratchWiper wiper;
  layers_->run(true, out, in, bytes, firstUnit);
}

void XtsCascade::decrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const {
  const ScratchWiper wiper;
  layers_->run(false, out, in, bytes, firstUnit);
}

}  // namespace coffer
