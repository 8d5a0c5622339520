#include "native/crypto/xts.h"

#include <gcrypt.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "native/crypto/locked.h"

namespace coffer {
namespace {

using Block = unsigned __int128;
constexpr uint8_t kPi[256] = {
    252, 238, 221, 17,  207, 110, 49,  22,  251, 196, 250, 218, 35,  197, 4,   77,  233, 119, 240, 219, 147, 46,
    153, 186, 23,  54,  241, 187, 20,  205, 95,  193, 249, 24,  101, 90,  226, 92,  239, 33,  129, 28,  60,  66,
    139, 1,   142, 79,  5,   132, 2,   174, 227, 106, 143, 160, 6,   11,  237, 152, 127, 212, 211, 31,  235, 52,
    44,  81,  234, 200, 72,  171, 242, 42,  104, 162, 253, 58,  206, 204, 181, 112, 14,  86,  8,   12,  118, 18,
    191, 114, 19,  71,  156, 183, 93,  135, 21,  161, 150, 41,  16,  123, 154, 199, 243, 145, 120, 111, 157, 158,
    178, 177, 50,  117, 25,  61,  255, 53,  138, 126, 109, 84,  198, 128, 195, 189, 13,  87,  223, 245, 36,  169,
    62,  168, 67,  201, 215, 121, 214, 246, 124, 34,  185, 3,   224, 15,  236, 222, 122, 148, 176, 188, 220, 232,
    40,  80,  78,  51,  10,  74,  167, 151, 96,  115, 30,  0,   98,  68,  26,  184, 56,  130, 100, 159, 38,  65,
    173, 69,  70,  146, 39,  94,  85,  47,  140, 163, 165, 125, 105, 213, 149, 59,  7,   88,  179, 64,  134, 172,
    29,  247, 48,  55,  107, 228, 136, 217, 231, 137, 225, 27,  131, 73,  76,  63,  248, 254, 141, 83,  170, 144,
    202, 216, 133, 97,  32,  113, 103, 164, 45,  43,  9,   91,  203, 155, 37,  208, 190, 229, 108, 82,  89,  166,
    116, 210, 230, 244, 180, 192, 209, 102, 175, 194, 57,  75,  99,  182};

struct Kuznyechik {
  Block forward[16][256], backward[16][256];
  uint8_t inverse[256];
  static Block linear(Block x, bool invert) {
    constexpr uint8_t kTaps[] = {148, 32, 133, 16, 194, 192, 1, 251, 1, 192, 194, 16, 133, 32, 148, 1};
    for (int step = 0; step < 16; ++step) {
      if (invert) x = x >> 8 | x << 120;
      unsigned sum = 0;
      for (int i = 0; i < 16; ++i) {
        for (unsigned a = uint8_t(x >> 8 * i), b = kTaps[i]; b; b >>= 1, a = a << 1 ^ (a >> 7) * 0x1c3)
          sum ^= a * (b & 1);
      }
      x = invert ? (x << 8 >> 8) | Block(sum) << 120 : x << 8 | sum;
    }
    return x;
  }
  Kuznyechik() {
    for (int v = 0; v < 256; ++v) inverse[kPi[v]] = v;
    for (int i = 0; i < 16; ++i)
      for (int v = 0; v < 256; ++v) {
        const int low = v & -v;
        forward[i][v] = low == v ? linear(Block(v) << 8 * i, false) : forward[i][low] ^ forward[i][v ^ low];
        backward[i][v] = low == v ? linear(Block(v) << 8 * i, true) : backward[i][low] ^ backward[i][v ^ low];
      }
  }
  Block round(Block x) const {
    Block y = 0;
    for (int i = 0; i < 16; ++i, x >>= 8) y ^= forward[i][kPi[uint8_t(x)]];
    return y;
  }
  Block unround(Block x) const {
    Block y = 0, z = 0;
    for (int i = 0; i < 16; ++i, x >>= 8) y ^= backward[i][uint8_t(x)];
    for (int i = 0; i < 16; ++i, y >>= 8) z |= Block(inverse[uint8_t(y)]) << 8 * i;
    return z;
  }
};
const Kuznyechik& kuznyechik() {
  static const Kuznyechik tables;
  return tables;
}

struct Ecb {
  gcry_cipher_hd_t handle = nullptr;
  Locked<std::array<Block, 10>> keys;
  Ecb(Cipher cipher, const uint8_t* key) {
    if (cipher != Cipher::Kuznyechik) {
      constexpr int kIds[] = {GCRY_CIPHER_AES256, GCRY_CIPHER_SERPENT256, GCRY_CIPHER_TWOFISH, GCRY_CIPHER_CAMELLIA256};
      gcry_check_version(nullptr);
      if (gcry_cipher_open(&handle, kIds[static_cast<int>(cipher)], GCRY_CIPHER_MODE_ECB, 0) ||
          gcry_cipher_setkey(handle, key, 32))
        throw std::runtime_error("libgcrypt refused a cipher");
      return;
    }
    std::memcpy(keys->data(), key, 32);
    Block a = (*keys)[0], b = (*keys)[1];
    for (int i = 1; i <= 32; ++i) {
      b ^= kuznyechik().round(a ^ kuznyechik().forward[15][i]);
      std::swap(a, b);
      if (i % 8 == 0) {
        (*keys)[i / 4] = a;
        (*keys)[i / 4 + 1] = b;
      }
    }
  }
  ~Ecb() { gcry_cipher_close(handle); }
  void run(Block* blocks, size_t count, bool encrypt) const {
    if (handle) {
      (encrypt ? gcry_cipher_encrypt : gcry_cipher_decrypt)(handle, blocks, count * 16, nullptr, 0);
      return;
    }
    for (Block& x : std::span(blocks, count)) {
      for (int r = 0; r < 9; ++r)
        x = encrypt ? kuznyechik().round(x ^ (*keys)[r]) : kuznyechik().unround(x ^ (*keys)[9 - r]);
      x ^= (*keys)[encrypt ? 9 : 0];
    }
  }
};

}  // namespace

struct XtsCascade::Layers {
  std::vector<std::unique_ptr<Ecb>> keys;
  void run(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t unit, bool encrypt) const {
    const size_t layers = keys.size() / 2;
    for (size_t at = 0; at < bytes; at += kDataUnitBytes, ++unit) {
      const size_t count = std::min(kDataUnitBytes, bytes - at) / 16;
      Block data[32], tweaks[32];
      std::memcpy(data, in + at, count * 16);
      for (size_t step = 0; step < layers; ++step) {
        const size_t layer = encrypt ? step : layers - 1 - step;
        Block tweak = unit;
        keys[layers + layer]->run(&tweak, 1, true);
        for (size_t i = 0; i < count; ++i, tweak = tweak << 1 ^ (tweak >> 127) * 0x87) data[i] ^= tweaks[i] = tweak;
        keys[layer]->run(data, count, encrypt);
        for (size_t i = 0; i < count; ++i) data[i] ^= tweaks[i];
      }
      std::memcpy(out + at, data, count * 16);
    }
  }
};

XtsCascade::XtsCascade(std::span<const Cipher> layers, std::span<const uint8_t> key) : layers_(new Layers) {
  if (layers.empty() || key.size() < 64 * layers.size())
    throw std::invalid_argument("each layer needs 64 bytes of key");
  for (size_t i = 0; i < 2 * layers.size(); ++i)
    layers_->keys.push_back(std::make_unique<Ecb>(layers[i % layers.size()], &key[32 * i]));
}
XtsCascade::~XtsCascade() = default;
void XtsCascade::encrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const {
  layers_->run(out, in, bytes, firstUnit, true);
}
void XtsCascade::decrypt(uint8_t* out, const uint8_t* in, size_t bytes, uint64_t firstUnit) const {
  layers_->run(out, in, bytes, firstUnit, false);
}

}  // namespace coffer
