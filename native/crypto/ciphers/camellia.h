#pragma once

#include "native/crypto/ciphers/aes_rounds.h"
#include "native/crypto/kernels.h"
#include "native/crypto/simd/bytes.h"

// Camellia-256 (RFC 3713), byte-sliced.
namespace coffer {
namespace {

constexpr uint8_t kCamelliaSbox[256] = {
    112, 130, 44,  236, 179, 39,  192, 229, 228, 133, 87,  53,  234, 12,  174, 65,  35,  239, 107, 147, 69,  25,
    165, 33,  237, 14,  79,  78,  29,  101, 146, 189, 134, 184, 175, 143, 124, 235, 31,  206, 62,  48,  220, 95,
    94,  197, 11,  26,  166, 225, 57,  202, 213, 71,  93,  61,  217, 1,   90,  214, 81,  86,  108, 77,  139, 13,
    154, 102, 251, 204, 176, 45,  116, 18,  43,  32,  240, 177, 132, 153, 223, 76,  203, 194, 52,  126, 118, 5,
    109, 183, 169, 49,  209, 23,  4,   215, 20,  88,  58,  97,  222, 27,  17,  28,  50,  15,  156, 22,  83,  24,
    242, 34,  254, 68,  207, 178, 195, 181, 122, 145, 36,  8,   232, 168, 96,  252, 105, 80,  170, 208, 160, 125,
    161, 137, 98,  151, 84,  91,  30,  149, 224, 255, 100, 210, 16,  196, 0,   72,  163, 247, 117, 219, 138, 3,
    230, 218, 9,   63,  221, 148, 135, 92,  131, 2,   205, 74,  144, 51,  115, 103, 246, 243, 157, 127, 191, 226,
    82,  155, 216, 38,  200, 55,  198, 59,  129, 150, 111, 75,  19,  190, 99,  46,  233, 121, 167, 140, 159, 110,
    188, 142, 41,  245, 249, 182, 47,  253, 180, 89,  120, 152, 6,   106, 231, 70,  113, 186, 212, 37,  171, 66,
    136, 162, 141, 250, 114, 7,   185, 85,  248, 238, 172, 10,  54,  73,  42,  104, 60,  56,  241, 164, 64,  40,
    211, 123, 187, 201, 67,  193, 21,  227, 173, 244, 119, 199, 128, 158};

constexpr unsigned rotateByte(unsigned x, unsigned bits) { return (x << bits | x >> (8 - bits)) % 256; }

// The four S-boxes differ only in how they rotate their input and output.
constexpr unsigned camelliaInput(size_t box, unsigned x) { return rotateByte(x, box == 3 ? 1 : 0); }
constexpr unsigned camelliaOutput(size_t box, unsigned x) {
  return rotateByte(kCamelliaSbox[x], box == 1 ? 1 : box == 2 ? 7 : 0);
}

#if defined(__AES__) && !defined(__AVX512BW__)
// Like AES's S-box, Camellia's is an inversion in GF(2^8) between affine maps. This is the map into AES's field.
constexpr unsigned camelliaToAes(unsigned x) {
  constexpr uint8_t kBitImages[] = {0x01, 0x19, 0xb1, 0xab, 0xa7, 0x93, 0x61, 0xd9};
  unsigned image = 0;
  for (unsigned bit = 0; bit < 8; ++bit) image ^= ((x ^ 0xc5) >> bit & 1) * kBitImages[bit];
  return image;
}

template <size_t Box>
Bytes camelliaSubstitute(Bytes x) {
  static constexpr AffineMap kBefore([](unsigned byte) { return camelliaToAes(camelliaInput(Box, byte)); });
  static constexpr AffineMap kAfter([aes = AesSbox()](unsigned byte) {
    unsigned input = 0;
    while (aes(camelliaToAes(input)) != byte) ++input;
    return camelliaOutput(Box, input);
  });
  constexpr auto kUndoShiftRows = [](size_t i) { return i - i % 16 + i * 13 % 16; };
  x = AesRounds::round<true, true>(kBefore(x), Bytes{});
  return kAfter(shuffle<kUndoShiftRows>(x, x));
}
#else
template <size_t Box>
Bytes camelliaSubstitute(Bytes x) {
  static constexpr ByteTable kTable =
      tabulate([](unsigned byte) { return camelliaOutput(Box, camelliaInput(Box, byte)); });
  return lookUp(kTable, x);
}
#endif

class Camellia {
 public:
  using Batch = Bytes[16];

  void expandKey(const uint8_t* key) {
    enum Part { Left, Right, A, B };
    const auto readHalf = [](const uint8_t* bytes) { return __builtin_bswap64(load<uint64_t>(bytes)); };
    Wide parts[4];
    for (size_t part = Left; part <= Right; ++part)
      parts[part] = Wide{readHalf(key + 16 * part)} << 64 | readHalf(key + 16 * part + 8);
    parts[A] = twoRounds(parts[Left] ^ parts[Right], 0xa09e667f3bcc908b, 0xb67ae8584caa73b2);
    parts[A] = twoRounds(parts[A] ^ parts[Left], 0xc6ef372fe94f82be, 0x54ff53a5f1d36f1c);
    parts[B] = twoRounds(parts[A] ^ parts[Right], 0x10e527fade682d1d, 0xb05688c2b3e6c1fd);

    // Each gives two subkeys, in the order that encryption uses them.
    constexpr struct {
      Part part;
      unsigned rotation;
    } kPairs[] = {{Left, 0},   {B, 0},  {Right, 15}, {A, 15}, {Right, 30}, {B, 30}, {Left, 45},  {A, 45}, {Left, 60},
                  {Right, 60}, {B, 60}, {Left, 77},  {A, 77}, {Right, 94}, {A, 94}, {Left, 111}, {B, 111}};
    for (size_t i = 0; i < kSubkeys; ++i) {
      const auto [part, rotation] = kPairs[i / 2];
      const Wide rotated = parts[part] << rotation | parts[part] >> (128 - rotation) % 128;
      encryptKeys_[i] = Subkey(static_cast<uint64_t>(rotated >> (i % 2 == 0 ? 64 : 0)));
      // Decryption takes them backwards, except within the two whitening pairs.
      const bool whitens = i < 2 || i >= kSubkeys - 2;
      decryptKeys_[(kSubkeys - 1 - i) ^ (whitens ? 1 : 0)] = encryptKeys_[i];
    }
  }

  void encrypt(Batch& blocks) const { run(blocks, encryptKeys_); }
  void decrypt(Batch& blocks) const { run(blocks, decryptKeys_); }

 private:
  static constexpr size_t kSubkeys = 34;
  using Wide = unsigned __int128;
  using Half = Bytes[8];

  struct Subkey {
    KeyByte bytes[8];
    Subkey() = default;
    explicit Subkey(uint64_t value) {
      for (size_t i = 0; i < 8; ++i) bytes[i] = KeyByte(value >> (56 - 8 * i));
    }
    Bytes operator[](size_t i) const { return bytes[i].spread(); }
  };

  // to ^= F(from, key)
  static void feistel(Half& to, const Half& from, const Subkey& key) {
    Half t;
    repeat<8>([&](auto i) { t[i] = camelliaSubstitute<(i + i / 4) % 4>(from[i] ^ key[i]); });
    repeat<4>([&](auto i) { t[i] ^= t[4 + (i + 1) % 4]; });
    repeat<4>([&](auto i) { t[4 + i] ^= t[(i + 2) % 4]; });
    repeat<4>([&](auto i) { t[i] ^= t[4 + (i + 3) % 4]; });
    repeat<4>([&](auto i) {
      to[i] = xor3(to[i], t[4 + i], t[(i + 3) % 4]);
      to[4 + i] ^= t[i];
    });
  }

  static Wide twoRounds(Wide block, uint64_t firstKey, uint64_t secondKey) {
    Half halves[2];
    const Subkey keys[] = {Subkey(firstKey), Subkey(secondKey)};
    for (size_t i = 0; i < 16; ++i) halves[i / 8][i % 8] = splat<Bytes>(block >> (120 - 8 * i));
    for (size_t round = 0; round < 2; ++round) feistel(halves[1 - round], halves[round], keys[round]);
    for (size_t i = 0; i < 16; ++i) block = block << 8 | halves[i / 8][i % 8][0];
    return block;
  }

  // The two steps of FL. Its inverse takes them in the other order.
  static void andStep(Half& x, const Subkey& key) {
    Bytes masked[4];
    repeat<4>([&](auto i) { masked[i] = x[i] & key[i]; });
    repeat<4>([&](auto i) { x[4 + i] = xor3(x[4 + i], masked[i] + masked[i], masked[(i + 1) % 4] >> 7); });
  }
  static void orStep(Half& x, const Subkey& key) {
    repeat<4>([&](auto i) { x[i] ^= x[4 + i] | key[4 + i]; });
  }

  static void run(Batch& blocks, const Subkey* keys) {
    transposeBytes(blocks);
    Half left, right;
    repeat<8>([&](auto i) { left[i] = blocks[i] ^ keys[0][i], right[i] = blocks[8 + i] ^ keys[1][i]; });
    for (size_t at = 2; at < kSubkeys - 2; at += 2) {
      if (at % 8 == 0) {
        andStep(left, keys[at]);
        orStep(left, keys[at]);
        orStep(right, keys[at + 1]);
        andStep(right, keys[at + 1]);
      } else {
        feistel(right, left, keys[at]);
        feistel(left, right, keys[at + 1]);
      }
    }
    repeat<8>(
        [&](auto i) { blocks[i] = right[i] ^ keys[kSubkeys - 2][i], blocks[8 + i] = left[i] ^ keys[kSubkeys - 1][i]; });
    transposeBytes(blocks);
  }

  Subkey encryptKeys_[kSubkeys];
  Subkey decryptKeys_[kSubkeys];
};

}  // namespace
}  // namespace coffer
