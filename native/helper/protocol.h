#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "native/disk/mount_policy.h"
#include "native/disk/posix.h"

// A message is words that each end in NUL, with descriptors beside them. A request begins with its verb; a reply
// begins with "ok", or with an error code and its detail.
namespace coffer::helper {

struct Caller {
  uid_t uid;
  gid_t gid;
};

struct Message {
  std::vector<std::string> words;
  std::vector<Fd> fds;

  // Each of these refuses the request when the argument is missing or malformed.
  const std::string& word(size_t index) const;
  uint64_t number(size_t index, uint64_t minimum, uint64_t maximum) const;
  bool flag(size_t index) const { return number(index, 0, 1) == 1; }
  uint32_t id(size_t index) const { return static_cast<uint32_t>(number(index, 0, UINT32_MAX - 1)); }
  int fd(size_t index) const;
};

// Throws the Refusal helper-failed, for a request that breaks the protocol.
[[noreturn]] void refuseMalformed(const std::string& what);
Message replyWith(Fd fd);

// Reads one request and sends what `handle` returns, or the error that it throws. False once the peer has gone.
bool answerNext(int socket, const std::function<Message(const Message&)>& handle);

// Returns the tag "coffer-<uid>-<id>", which marks a device or mount as this caller's. The helper adds the user ID, so
// nobody can name another user's volume. Throws a Refusal unless `id` is 16 lowercase hexadecimal digits.
std::string ownerTag(const Caller& caller, const std::string& id);

}  // namespace coffer::helper
