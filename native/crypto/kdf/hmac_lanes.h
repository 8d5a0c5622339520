#pragma once

#include "native/crypto/kernels.h"
#include "native/crypto/simd/vector.h"

// PBKDF2's inner loop for hashes that work on words, with one chain in each element of a vector. The hash gives
// `start`, its State after one block, and `finish`, the digest of that block followed by one digest.
namespace coffer {
namespace {

constexpr uint8_t kHmacPads[] = {0x36, 0x5c};

template <typename Hash>
struct HmacLanes {
  using Word = typename Hash::Word;
  using Element = ElementOf<Word>;
  static constexpr size_t kWords = Hash::kDigestWords;

  static Element swapIfBigEndian(Element value) {
    if (!Hash::kBigEndian) return value;
    return static_cast<Element>(__builtin_bswap64(value) >> (64 - 8 * sizeof value));
  }

  // The bytes of a word in the first chain are `first`; the other chains follow in an array.
  static Word gather(const uint8_t* first) {
    Element elements[kElements<Word>];
    for (size_t lane = 0; lane < kElements<Word>; ++lane) {
      elements[lane] = swapIfBigEndian(load<Element>(first + lane * sizeof(Pbkdf2Chain)));
    }
    return load<Word>(elements);
  }

  static void scatter(uint8_t* first, Word word) {
    Element elements[kElements<Word>];
    store(elements, word);
    for (size_t lane = 0; lane < kElements<Word>; ++lane)
      store(first + lane * sizeof(Pbkdf2Chain), swapIfBigEndian(elements[lane]));
  }

  static void iterate(const uint8_t* key, Pbkdf2Chain* chains, uint32_t rounds) {
    typename Hash::State padded[2];
    Word link[kWords], sum[kWords];
    for (size_t pad = 0; pad < 2; ++pad) {
      const auto padWord = static_cast<Element>(kHmacPads[pad] * 0x0101010101010101);
      Word block[16];
      for (size_t i = 0; i < 16; ++i)
        block[i] = splat<Word>(swapIfBigEndian(load<Element>(key + i * sizeof(Element))) ^ padWord);
      Hash::start(padded[pad], block);
    }
    auto* bytes = reinterpret_cast<uint8_t*>(chains);
    for (size_t i = 0; i < kWords; ++i) {
      link[i] = gather(bytes + offsetof(Pbkdf2Chain, link) + i * sizeof(Element));
      sum[i] = gather(bytes + offsetof(Pbkdf2Chain, sum) + i * sizeof(Element));
    }
    for (uint32_t half = 0; half < 2 * rounds; ++half) {
      Hash::finish(link, padded[half % 2]);
      if (half % 2 == 1) repeat<kWords>([&](auto i) { sum[i] ^= link[i]; });
    }
    for (size_t i = 0; i < kWords; ++i) {
      scatter(bytes + offsetof(Pbkdf2Chain, link) + i * sizeof(Element), link[i]);
      scatter(bytes + offsetof(Pbkdf2Chain, sum) + i * sizeof(Element), sum[i]);
    }
  }
};

template <typename Hash, const Pbkdf2Kernel* Solo = nullptr>
constexpr Pbkdf2Kernel kLanesKernel = {kElements<typename Hash::Word>, HmacLanes<Hash>::iterate, Solo};

}  // namespace
}  // namespace coffer
