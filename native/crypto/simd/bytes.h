#pragma once

#include "native/crypto/simd/vector.h"

// S-boxes and field multiplication on every byte of a vector. With SSSE3 or NEON, no address depends on the data.
namespace coffer {
namespace {

// A function from byte to byte, stored in the form that lookUp() wants.
struct alignas(64) ByteTable {
  uint8_t entries[256];
};

// How many entries lookUp() reaches with one index before it has to choose by the top bits.
#if defined(__AVX2__) && !defined(__AVX512BW__)
constexpr unsigned kTablePartBytes = 64;
#else
constexpr unsigned kTablePartBytes = 128;
#endif

template <typename Function>
constexpr ByteTable tabulate(Function function) {
  ByteTable table{};
  for (unsigned x = 0; x < 256; ++x) table.entries[x] = function(x);
#if defined(__SSSE3__) && !defined(__AVX512VBMI__)
  for (unsigned x = 255; x > 0; --x) {
    if (x % kTablePartBytes >= kLaneBytes) table.entries[x] ^= table.entries[x - kLaneBytes];
  }
#endif
  return table;
}

template <typename Function>
constexpr ByteTable tabulateInverse(Function function) {
  uint8_t inverse[256] = {};
  for (unsigned x = 0; x < 256; ++x) inverse[function(x)] = x;
  return tabulate([&](unsigned x) { return inverse[x]; });
}

#if defined(__SSSE3__)
// Gives 0 for an index with its top bit set.
inline Bytes lookUpNibble(Bytes rows, Bytes index) {
  return as<Bytes>(COFFER_INTRINSIC(shuffle_epi8)(as<Register>(rows), as<Register>(index)));
}
#elif defined(COFFER_NEON)
inline Bytes lookUpNibble(Bytes rows, Bytes index) {
  return as<Bytes>(vqtbl1q_u8(as<Register>(rows), as<Register>(index)));
}
#elif defined(__wasm__)
inline Bytes lookUpNibble(Bytes rows, Bytes index) {
  return as<Bytes>(wasm_i8x16_swizzle(as<Register>(rows), as<Register>(index)));
}
#endif

// A function of four bits, for lookUpNibble().
struct NibbleTable {
  uint8_t entries[16];
  template <typename Function>
  explicit constexpr NibbleTable(Function function) : entries() {
    for (unsigned x = 0; x < 16; ++x) entries[x] = function(x);
  }
};

#if defined(__SSSE3__) || defined(COFFER_NEON) || defined(__wasm__)
inline Bytes lookUpNibble(const uint8_t* row, Bytes index) { return lookUpNibble(loadLanes(row), index); }
inline Bytes lookUp(const NibbleTable& table, Bytes index) { return lookUpNibble(table.entries, index); }

// A function of a byte that is linear but for a constant, and so the sum of a function of each nibble.
class AffineMap {
 public:
  template <typename Function>
  explicit constexpr AffineMap(Function function)
      : low_(function), high_([&](unsigned x) { return function(x << 4) ^ function(0); }) {}
  Bytes operator()(Bytes x) const { return lookUp(low_, x & 15) ^ lookUp(high_, x >> 4); }

 private:
  NibbleTable low_, high_;
};
#endif

// Replaces each of the vectors with what lookUp() gives for it. With AVX2 they share the loads of the table.
template <size_t Count>
void lookUpEach(const ByteTable& table, Bytes (&vectors)[Count]);

inline Bytes lookUp(const ByteTable& table, Bytes x) {
#if defined(__AVX512VBMI__)
  const auto half = [&](const uint8_t* entries) {
    return _mm512_permutex2var_epi8(load<Register>(entries), as<Register>(x), load<Register>(entries + 64));
  };
  const auto inUpperHalf = _mm512_movepi8_mask(as<Register>(x));
  return as<Bytes>(_mm512_mask_blend_epi8(inUpperHalf, half(table.entries), half(table.entries + 128)));
#elif defined(__AVX2__) && !defined(__AVX512BW__)
  Bytes only[] = {x};
  lookUpEach(table, only);
  return only[0];
#elif defined(__SSSE3__)
  // A byte collects every row of its half up to its own, where its index turns negative. Each row is stored as its
  // difference from the one before, so all but the last cancel.
  Bytes index[] = {x, x ^ 128};
  Bytes found[2] = {};
  for (size_t row = 0; row < 8; ++row) {
    repeat<2>([&](auto half) {
      found[half] ^= lookUpNibble(table.entries + 128 * half + kLaneBytes * row, index[half]);
      index[half] = as<Bytes>(COFFER_INTRINSIC(subs_epi8)(as<Register>(index[half]), as<Register>(splat<Bytes>(16))));
    });
  }
  return found[0] ^ found[1];
#elif defined(COFFER_NEON)
  // An index beyond its quarter of the table leaves what was found before.
  Register found = vqtbl4q_u8(vld1q_u8_x4(table.entries), as<Register>(x));
  repeat<3>([&](auto i) {
    constexpr uint8_t kStart = 64 * (i + 1);
    found = vqtbx4q_u8(found, vld1q_u8_x4(table.entries + kStart), as<Register>(x - kStart));
  });
  return as<Bytes>(found);
#elif defined(__wasm__)
  // An index beyond a row gives 0.
  Bytes found{};
  for (size_t row = 0; row < 16; ++row) {
    found ^= lookUpNibble(table.entries + kLaneBytes * row, x);
    x -= uint8_t{kLaneBytes};
  }
  return found;
#else
  Words64 found{};
  repeat<kVectorBytes>(
      [&](auto i) { found[i / 8] |= uint64_t{table.entries[as<Words64>(x)[i / 8] >> i % 8 * 8 & 255]} << i % 8 * 8; });
  return as<Bytes>(found);
#endif
}

template <size_t Count>
void lookUpEach(const ByteTable& table, Bytes (&vectors)[Count]) {
#if defined(__AVX2__) && !defined(__AVX512BW__)
  // As for SSSE3 above, but by quarters that share one index, since choosing between two vectors is one instruction.
  Bytes index[Count], found[Count][4] = {};
  repeat<Count>([&](auto v) { index[v] = vectors[v] & 63; });
  repeat<16>([&](auto i) {
    constexpr size_t kQuarter = i % 4, kRowStart = i / 4 * kLaneBytes;
    const auto* row = reinterpret_cast<const __m128i*>(table.entries + kTablePartBytes * kQuarter + kRowStart);
    // Left alone, the compiler copies the rows to the stack, does every shuffle first, and runs out of registers.
    Bytes rows;
    asm volatile("vbroadcasti128 %1, %0" : "=x"(rows) : "m"(*row));
    repeat<Count>([&](auto v) {
      if (kQuarter == 0 && kRowStart > 0) index[v] -= uint8_t{kLaneBytes};
      Bytes sum = found[v][kQuarter] ^ lookUpNibble(rows, index[v]);
      asm volatile("" : "+x"(sum), "+x"(index[v]));
      found[v][kQuarter] = sum;
    });
  });
  const auto choose = [](Bytes topBit, Bytes clear, Bytes set) {
    return as<Bytes>(_mm256_blendv_epi8(as<Register>(clear), as<Register>(set), as<Register>(topBit)));
  };
  repeat<Count>([&](auto v) {
    const Bytes x = vectors[v];
    vectors[v] = choose(x, choose(x + x, found[v][0], found[v][1]), choose(x + x, found[v][2], found[v][3]));
  });
#else
  repeat<Count>([&](auto v) { vectors[v] = lookUp(table, vectors[v]); });
#endif
}

// In GF(2^8) modulo `polynomial`, without branching on either factor.
constexpr uint8_t fieldProduct(unsigned a, unsigned b, unsigned polynomial) {
  unsigned product = 0;
  for (unsigned bit = 0; bit < 8; ++bit, a = a << 1 ^ (a >> 7) * polynomial) product ^= a * (b >> bit & 1);
  return product;
}

// A linear function of a byte, as the operand of GFNI's affine instruction.
template <typename Function>
constexpr uint64_t bitMatrix(Function function) {
  uint64_t matrix = 0;
  for (unsigned in = 0; in < 8; ++in) {
    const uint64_t image = function(1U << in);
    for (unsigned out = 0; out < 8; ++out) matrix |= (image >> out & 1) << (8 * (7 - out) + in);
  }
  return matrix;
}

#if defined(__GFNI__)
// Each 64-bit word of `x` has a matrix of its own.
inline Bytes applyMatrices(Bytes x, Words64 matrices) {
  return as<Bytes>(COFFER_INTRINSIC(gf2p8affine_epi64_epi8)(as<Register>(x), as<Register>(matrices), 0));
}
#endif

template <unsigned Polynomial>
Bytes doubled(Bytes x) {
  return (x + x) ^ (as<Bytes>(as<SignedBytes>(x) < 0) & uint8_t{Polynomial % 256});
}

// Twice x plus the polynomial's low byte, which a shuffle makes cheaper than twice x. Callers cancel the constants.
template <unsigned Polynomial>
Bytes doubledWithOffset(Bytes x) {
  const auto offset = splat<Bytes>(Polynomial % 256);
#if defined(__GFNI__)
  constexpr uint64_t kMatrix = bitMatrix([](unsigned bit) { return fieldProduct(bit, 2, Polynomial); });
  return applyMatrices(x, splat<Words64>(kMatrix)) ^ offset;
#elif defined(__SSSE3__)
  return (x + x) ^ lookUpNibble(offset, x);
#else
  return doubled<Polynomial>(x) ^ offset;
#endif
}

template <unsigned Factor, unsigned Polynomial>
Bytes multiply(Bytes x) {
  if constexpr (Factor <= 1) {
    return Factor == 1 ? x : Bytes{};
  } else {
#if defined(__GFNI__)
    constexpr uint64_t kMatrix = bitMatrix([](unsigned bit) { return fieldProduct(bit, Factor, Polynomial); });
    return applyMatrices(x, splat<Words64>(kMatrix));
#elif defined(__SSSE3__) || defined(COFFER_NEON) || defined(__wasm__)
    static constexpr AffineMap kProduct([](unsigned byte) { return fieldProduct(byte, Factor, Polynomial); });
    return kProduct(x);
#else
    return multiply<Factor % 2, Polynomial>(x) ^ multiply<Factor / 2, Polynomial>(doubled<Polynomial>(x));
#endif
  }
}

// A key byte, kept four times over because the load unit can broadcast a word but not a byte.
class KeyByte {
 public:
  KeyByte() = default;
  explicit constexpr KeyByte(uint8_t value) : repeated_(value * 0x01010101U) {}
  Bytes spread() const { return as<Bytes>(splat<Words32>(repeated_)); }

 private:
  uint32_t repeated_;
};

// Sixteen vectors of blocks become byte-sliced, vector i holding byte i of every block; or the other way round.
inline void transposeBytes(Bytes (&vectors)[16]) { zip<4>(vectors); }

}  // namespace
}  // namespace coffer
