#pragma once

#include "native/crypto/simd/vector.h"

// Serpent's S-boxes in two-input gates, found by a random search. serpent.h checks them against the tables.
namespace coffer {
namespace {

// Wires a to d are the inputs from the lowest bit, e is all ones, and each gate drives the next letter. `-` is and-not.
struct Circuit {
  const char* gates;
  const char* outputs;
};

// The boxes, then their inverses.
constexpr Circuit kSerpentCircuits[2][8] = {
    {
        {"a^d f|d g^b h^e h^c a^c f-i f^i l^k n|j o^m n^p q|p r^i", "pqsj"},
        {"a^e f^b d-g f^h g|a j^c k^d g^d i-k m^n i^k p-o k^q o^p", "rols"},
        {"a&c f^d g&b h^a b^c j^g g-i l^c j^i n|m o^g p^m n^e", "kpqr"},
        {"a&b a|d g-c h^b d-f j^i f|c a&d m^i n^l j|o p^a k^q c-q s^i", "tkro"},
        {"a^d f|b a^g h-f i^c j^d k|h k^e k|b f^n l^b p|o q^j f^p", "mrso"},
        {"d^e b-a g^c a^h f|h j^b k^i f|l m^h g^k o&i p^f q-n r^k", "nlsq"},
        {"a&d f^c g^e a^b h^b a^d k&j l^i m|h n^d o^l p^m p-q r^g", "qjps"},
        {"a^b b^c g&f h^d a-i a^e b-d f|c m-i n^k g|o p&i c^q j^g s-l t^i", "orus"},
    },
    {
        {"a^b a^e g-f h^c f-d i^d k^g j^l m&i k^f o^n p^m p|m r^i", "pskq"},
        {"b^d a-f c^d f&d i^a j^c g^b h^g m&k l^n o^m p^e q|m r^j", "qosk"},
        {"b^c e-d g-f h^c g^a j&i f^k a^i m^l i-n o^j p&l q^i", "pnlr"},
        {"b^c d^c f-g h^a i|d j^f c-a l|k m^i k-b o|i d^p q&m i-r b^s", "kntq"},
        {"c&d b^f b|d h&a i|f i^c k^g l^d m-a n^g a-o p^e m^q r-l s^j", "rotl"},
        {"b&d a-f g^c c-b i^d g|i j^e j^h m^b n-a o^l a-p q^n m-r s^k", "mrtp"},
        {"c-a f^d a^c h&g i^a b^e k^g j-k m^l n^h o^j o^b q&p r^g", "qlsp"},
        {"a&b d-f g^c b|d g|a j&h k^b i-h a^e m^n o-h p^d q^l o^l q-s t^h", "orlu"},
    }};

template <size_t Box, bool Inverse, size_t Wire, typename V>
constexpr void driveWires(V* wires) {
  constexpr const char* kGate = kSerpentCircuits[Inverse][Box].gates + 4 * (Wire - 5);
  const V a = wires[kGate[0] - 'a'], b = wires[kGate[2] - 'a'];
  wires[Wire] = kGate[1] == '^' ? a ^ b : kGate[1] == '&' ? a & b : kGate[1] == '|' ? a | b : a & ~b;
  if constexpr (kGate[3] != '\0') driveWires<Box, Inverse, Wire + 1>(wires);
}

template <size_t Box, bool Inverse, typename V>
constexpr void runSerpentCircuit(V (&x)[4]) {
  V wires['z' - 'a' + 1] = {x[0], x[1], x[2], x[3], ~V{}};
  driveWires<Box, Inverse, 5>(wires);
  constexpr const char* kOutputs = kSerpentCircuits[Inverse][Box].outputs;
#pragma GCC unroll 4
  for (size_t bit = 0; bit < 4; ++bit) x[bit] = wires[kOutputs[bit] - 'a'];
}

}  // namespace
}  // namespace coffer
