#pragma once

#include <stdexcept>
#include <string>

namespace coffer {

// A failure that JavaScript tells apart by its `code`, like an errno.
class CryptoError : public std::runtime_error {
 public:
  CryptoError(const char* code, const std::string& message) : std::runtime_error(message), code_(code) {}
  const char* code() const { return code_; }

 private:
  const char* code_;
};

}  // namespace coffer
