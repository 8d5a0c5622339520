#pragma once

#include "native/crypto/simd/vector.h"

namespace coffer {
namespace {

// A linear map over GF(2) as a short list of XORs, found at compile time by Paar's method: the pair of signals that
// most outputs share gets the next gate.
template <size_t Inputs, size_t Outputs>
struct XorCircuit {
  static constexpr size_t kMaxGates = 64;
  // Signals are numbered with the inputs first, and then the gates.
  uint8_t gates[kMaxGates][2] = {};
  size_t gateCount = 0;
  uint8_t outputs[Outputs] = {};

  // `imageOf(input)` has a bit for each output that the input is a term of. Every output needs at least one term.
  template <typename Image>
  explicit constexpr XorCircuit(Image imageOf) {
    uint32_t uses[Inputs + kMaxGates] = {};
    for (size_t input = 0; input < Inputs; ++input) uses[input] = imageOf(input);
    while (addGate(uses)) ++gateCount;
    for (size_t signal = 0; signal < Inputs + gateCount; ++signal) {
      for (size_t output = 0; output < Outputs; ++output) {
        if (uses[signal] >> output & 1) outputs[output] = signal;
      }
    }
  }

 private:
  constexpr bool addGate(uint32_t* uses) {
    uint32_t shared = 0;
    auto& [left, right] = gates[gateCount];
    for (size_t one = 0; one < Inputs + gateCount; ++one) {
      for (size_t other = 0; other < one; ++other) {
        if (__builtin_popcount(uses[one] & uses[other]) <= __builtin_popcount(shared)) continue;
        shared = uses[one] & uses[other];
        left = one;
        right = other;
      }
    }
    uses[left] ^= shared;
    uses[right] ^= shared;
    uses[Inputs + gateCount] = shared;
    return shared != 0;
  }
};

template <const auto& Circuit, size_t Inputs, size_t Outputs>
[[gnu::always_inline]] inline void runXors(const Bytes (&in)[Inputs], Bytes (&out)[Outputs]) {
  Bytes signals[Inputs + Circuit.gateCount];
  repeat<Inputs>([&](auto i) { signals[i] = in[i]; });
  repeat<Circuit.gateCount>(
      [&](auto i) { signals[Inputs + i] = signals[Circuit.gates[i][0]] ^ signals[Circuit.gates[i][1]]; });
  repeat<Outputs>([&](auto i) { out[i] = signals[Circuit.outputs[i]]; });
}

}  // namespace
}  // namespace coffer
