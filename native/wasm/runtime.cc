// What the shared sources need of a platform: memory for secrets, and a way to fail.
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <typeinfo>
#include <utility>

#include "native/crypto/errors.h"
#include "native/crypto/locked.h"

// Throws a JavaScript error. No destructor runs, so the caller drops the instance.
extern "C" [[noreturn, clang::import_module("host"), clang::import_name("fail")]] void fail(const char* code,
                                                                                            const char* message);

extern "C" void* __cxa_allocate_exception(size_t bytes) noexcept { return std::malloc(bytes); }

extern "C" [[noreturn]] void __cxa_throw(void* thrown, std::type_info* type, void (*)(void*)) {
  const char* code = *type == typeid(std::bad_alloc) ? "ENOMEM" : "EINVAL";
  if (*type == typeid(coffer::CryptoError)) code = static_cast<coffer::CryptoError*>(thrown)->code();
  fail(code, static_cast<std::exception*>(thrown)->what());
}

// The library's own would print first, and so need WASI's system calls.
extern "C" [[noreturn]] void abort_message(const char* message, ...) { fail("EINVAL", message); }

namespace coffer {
namespace {

// Deeper than any cipher kernel or key schedule goes.
constexpr size_t kScratchStackBytes = 16 * 1024;
constexpr size_t kAlignment = 64;

}  // namespace

void wipe(void* bytes, size_t size) { explicit_bzero(bytes, size); }

// This reaches only the stack in linear memory. What the browser keeps on its own stack is out of reach.
[[gnu::noinline]] void wipeScratch() {
  uint8_t stack[kScratchStackBytes];
  wipe(stack, sizeof stack);
}

// A browser locks nothing, so these bytes are only zeroed at first and wiped at last.
LockedBytes::LockedBytes(size_t size) : size_(size) {
  data_ = static_cast<uint8_t*>(std::aligned_alloc(kAlignment, (size / kAlignment + 1) * kAlignment));
  if (data_ == nullptr) throw std::bad_alloc();
  std::fill_n(data_, size, 0);
}

LockedBytes::LockedBytes(LockedBytes&& other) noexcept
    : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}

LockedBytes::~LockedBytes() {
  wipe(data_, size_);
  std::free(data_);
}

}  // namespace coffer
