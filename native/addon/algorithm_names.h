// Turns the names of ciphers and hashes in JavaScript into enumerations. An unknown name throws std::invalid_argument.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "native/addon/binding.h"
#include "native/crypto/hash.h"
#include "native/crypto/xts.h"

namespace coffer {

// Returns the enumerator that `value` names. `names` must be in the order of the enumeration.
template <typename Enum>
Enum named(const Napi::Value& value, std::initializer_list<std::string_view> names) {
  const std::string wanted = value.ToString();
  for (size_t index = 0; index < names.size(); ++index) {
    if (names.begin()[index] == wanted) return static_cast<Enum>(index);
  }
  throw std::invalid_argument("unknown algorithm " + wanted);
}

inline Cipher cipherOf(const Napi::Value& value) {
  return named<Cipher>(value, {"aes", "serpent", "twofish", "camellia", "kuznyechik"});
}

inline Hash hashOf(const Napi::Value& value) {
  return named<Hash>(value, {"sha512", "sha256", "whirlpool", "blake2s", "streebog", "ripemd160"});
}

inline std::vector<Cipher> layersOf(const Napi::Value& value) {
  const auto names = value.As<Napi::Array>();
  std::vector<Cipher> layers(names.Length());
  for (uint32_t index = 0; index < layers.size(); ++index) layers[index] = cipherOf(names[index]);
  return layers;
}

}  // namespace coffer
