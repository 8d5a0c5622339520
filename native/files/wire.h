// The messages that a filesystem program exchanges with Coffer. core/files/program/wire.ts is the other side.
//
// A message is a 32-bit length and then its fields. A number is a double, as in JavaScript. Bytes follow their count.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace coffer {

// A message that has arrived. Its methods take the next field, and throw EPROTO if there is none.
class Incoming {
 public:
  explicit Incoming(std::string_view fields = {}) : rest_(fields) {}

  double real();
  uint64_t number() { return static_cast<uint64_t>(real()); }
  // Valid until the channel receives again.
  std::string_view bytes();

 private:
  std::string_view take(size_t size);
  std::string_view rest_;
};

// A message that is being put together.
class Outgoing {
 public:
  Outgoing& real(double value);
  Outgoing& number(uint64_t value) { return real(static_cast<double>(value)); }
  Outgoing& bytes(std::string_view value);
  const std::string& fields() const { return fields_; }

 private:
  std::string fields_;
};

// A buffered stream of messages in each direction. It throws a std::system_error if a descriptor fails.
class Channel {
 public:
  Channel(int input, int output) : input_(input), output_(output) {}

  void send(const Outgoing& message);
  // Sends what is buffered before it waits. Returns false once the other side has closed the stream.
  bool receive(Incoming& message);

 private:
  void flush();
  bool fill(size_t size);

  int input_;
  int output_;
  std::string received_;
  size_t consumed_ = 0;
  std::string unsent_;
};

}  // namespace coffer
