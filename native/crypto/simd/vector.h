#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__wasm__)
#include <wasm_simd128.h>
#else
#include <arm_neon.h>
#endif

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

// Vectors as wide as the including file's compiler flags allow. Every header built on this one keeps to an unnamed
// namespace and calls no library templates, or the linker could hand one target's instructions to another.
namespace coffer {
namespace {

#if defined(__AVX512BW__)
#define COFFER_INTRINSIC(name) _mm512_##name
using Register = __m512i;
#elif defined(__AVX2__)
#define COFFER_INTRINSIC(name) _mm256_##name
using Register = __m256i;
#elif defined(__x86_64__)
#define COFFER_INTRINSIC(name) _mm_##name
using Register = __m128i;
#elif defined(__wasm__)
using Register = v128_t;
#else
using Register = uint8x16_t;
#endif

constexpr size_t kVectorBytes = sizeof(Register);
// Most shuffles stay within a 128-bit lane, which is also the size of a cipher block.
constexpr size_t kLaneBytes = 16;
constexpr size_t kLanes = kVectorBytes / kLaneBytes;

using Bytes [[gnu::vector_size(kVectorBytes)]] = uint8_t;
using SignedBytes [[gnu::vector_size(kVectorBytes)]] = int8_t;
using Words32 [[gnu::vector_size(kVectorBytes)]] = uint32_t;
using Words64 [[gnu::vector_size(kVectorBytes)]] = uint64_t;

template <typename V>
auto firstElement(V value) {
  if constexpr (std::is_integral_v<V>) {
    return value;
  } else {
    return value[0];
  }
}

// A plain integer counts as a vector of one.
template <typename V>
using ElementOf = decltype(firstElement(V{}));
template <typename V>
constexpr size_t kElements = sizeof(V) / sizeof(ElementOf<V>);

template <typename To, typename From>
constexpr To as(const From& value) {
  return __builtin_bit_cast(To, value);
}

template <typename V>
V load(const void* from) {
  V value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <typename V>
void store(void* to, const V& value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <typename V>
V splat(ElementOf<V> value) {
  return V{} + value;
}

// The same 16 bytes in every lane.
inline Bytes loadLanes(const void* from) {
#if defined(__AVX512BW__)
  return as<Bytes>(_mm512_maskz_broadcast_i32x4(UINT16_MAX, load<__m128i>(from)));
#elif defined(__AVX2__)
  return as<Bytes>(_mm256_broadcastsi128_si256(load<__m128i>(from)));
#else
  return load<Bytes>(from);
#endif
}

template <size_t Value>
struct Index {
  consteval operator size_t() const { return Value; }
};

// A loop that is always unrolled, and whose counter is a constant expression.
template <size_t Count, typename Body>
void repeat(Body body) {
  [&]<size_t... I>(std::index_sequence<I...>) { (body(Index<I>{}), ...); }
  (std::make_index_sequence<Count>{});
}

// Element i of the result is element `Source(i)` of a and b laid end to end.
template <auto Source, typename V>
V shuffle(V a, V b) {
  return [&]<size_t... I>(std::index_sequence<I...>) { return __builtin_shufflevector(a, b, Source(I)...); }
  (std::make_index_sequence<kElements<V>>{});
}

template <typename V>
V rotateLeft(V value, size_t bits) {
  return value << bits | value >> (8 * sizeof(ElementOf<V>) - bits);
}

template <size_t Bits, typename V>
V rotateLeft(V value) {
#if (defined(__SSSE3__) && !defined(__AVX512BW__)) || defined(COFFER_NEON)
  // Short of AVX-512 there is no vector rotation, but one shuffle can move whole bytes.
  if constexpr (Bits % 8 == 0 && sizeof(V) == kVectorBytes) {
    constexpr size_t kSize = sizeof(ElementOf<V>);
    constexpr auto kSource = [](size_t i) { return i - i % kSize + (i + kSize - Bits / 8) % kSize; };
    return as<V>(shuffle<kSource>(as<Bytes>(value), as<Bytes>(value)));
  }
#endif
  return rotateLeft(value, Bits);
}

template <size_t Bits, typename V>
V rotateRight(V value) {
  return rotateLeft<8 * sizeof(ElementOf<V>) - Bits>(value);
}

// The bitwise function whose value for bits (b, c) is bit 2b + c of `Table`.
template <unsigned Table, typename V>
V logic(V b, V c) {
  if constexpr (Table % 2 == 1) return ~logic<Table ^ 15>(b, c);
  const V evenTables[] = {V{}, ~b & c, b & ~c, b ^ c, b & c, c, b, b | c};
  return evenTables[Table / 2];
}

// The bitwise function whose value for bits (a, b, c) is bit 4a + 2b + c of `Table`: one AVX-512 instruction.
template <unsigned Table, typename V>
V logic(V a, V b, V c) {
#if defined(__AVX512BW__)
  if constexpr (sizeof(V) == kVectorBytes) {
    return as<V>(_mm512_ternarylogic_epi32(as<Register>(a), as<Register>(b), as<Register>(c), Table));
  }
#endif
  return logic<Table % 16>(b, c) ^ (a & logic<(Table ^ Table / 16) % 16>(b, c));
}

template <typename V>
V xor3(V a, V b, V c) {
  return logic<0x96>(a, b, c);
}

// Within each lane, interleaves the first half of the vectors with the second. Seen as one array, that rotates the
// bits of every element's index left by one, so repeating it transposes.
template <size_t Times, typename V, size_t Count>
void zip(V (&vectors)[Count]) {
  constexpr auto kLow = [](size_t i) {
    constexpr size_t kPerLane = kElements<V> / kLanes;
    return i - i % kPerLane + i % kPerLane / 2 + i % 2 * kElements<V>;
  };
  constexpr auto kHigh = [](size_t i) { return decltype(kLow){}(i) + kElements<V> / kLanes / 2; };
  V zipped[Count];
  repeat<Count / 2>([&](auto i) {
    zipped[2 * i] = shuffle<kLow>(vectors[i], vectors[i + Count / 2]);
    zipped[2 * i + 1] = shuffle<kHigh>(vectors[i], vectors[i + Count / 2]);
  });
  repeat<Count>([&](auto i) { vectors[i] = zipped[i]; });
  if constexpr (Times > 1) zip<Times - 1>(vectors);
}

}  // namespace
}  // namespace coffer
