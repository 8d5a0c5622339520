#include "native/files/wire.h"

#include <unistd.h>

#include <array>
#include <cstring>

#include "native/disk/posix.h"

namespace coffer {
namespace {

constexpr size_t kBufferBytes = 256 * 1024;

template <typename Value>
void append(std::string& to, Value value) {
  to.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace

std::string_view Incoming::take(size_t size) {
  if (size > rest_.size()) throwErrno("message", EPROTO);
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

double Incoming::real() {
  double value = 0;
  std::memcpy(&value, take(sizeof value).data(), sizeof value);
  return value;
}

std::string_view Incoming::bytes() { return take(number()); }

Outgoing& Outgoing::real(double value) {
  append(fields_, value);
  return *this;
}

Outgoing& Outgoing::bytes(std::string_view value) {
  number(value.size());
  fields_.append(value);
  return *this;
}

void Channel::send(const Outgoing& message) {
  append(unsent_, static_cast<uint32_t>(message.fields().size()));
  unsent_.append(message.fields());
  if (unsent_.size() >= kBufferBytes) flush();
}

bool Channel::receive(Incoming& message) {
  uint32_t size = 0;
  if (!fill(sizeof size)) return false;
  std::memcpy(&size, received_.data() + consumed_, sizeof size);
  if (!fill(sizeof size + size)) return false;
  message = Incoming(std::string_view(received_).substr(consumed_ + sizeof size, size));
  consumed_ += sizeof size + size;
  return true;
}

void Channel::flush() {
  for (size_t done = 0; done < unsent_.size();) {
    done += check(write(output_, unsent_.data() + done, unsent_.size() - done), "write");
  }
  unsent_.clear();
}

// Waits until `size` bytes that have not been consumed are there. Returns false if the stream ends first.
bool Channel::fill(size_t size) {
  static std::array<char, kBufferBytes> piece;
  while (received_.size() - consumed_ < size) {
    flush();
    received_.erase(0, consumed_);
    consumed_ = 0;
    const ssize_t count = check(read(input_, piece.data(), piece.size()), "read");
    if (count == 0) return false;
    received_.append(piece.data(), count);
  }
  return true;
}

}  // namespace coffer
