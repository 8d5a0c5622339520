#pragma once

#include <cstdint>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace coffer::testing {

using Buffer = std::vector<uint8_t>;

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}
  uint64_t any() { return engine_(); }
  uint64_t below(uint64_t limit) { return engine_() % limit; }
  Buffer bytes(size_t size) {
    Buffer buffer(size);
    for (uint8_t& byte : buffer) byte = engine_();
    return buffer;
  }

 private:
  std::mt19937_64 engine_;
};

inline void expect(bool correct, const std::string& what) {
  if (!correct) throw std::runtime_error(what);
}

// Each runs one case, and throws if it fails.
void checkXts(Random& random, unsigned caseNumber);
void checkPbkdf2(Random& random, unsigned caseNumber);
void checkArgon2(Random& random, unsigned caseNumber);
void checkStackIsWiped(Random& random, unsigned caseNumber);
void checkSelfTestNoticesFaults(Random& random, unsigned caseNumber);

}  // namespace coffer::testing
