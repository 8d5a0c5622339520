#include "native/helper/protocol.h"

#include <charconv>

namespace coffer::helper {
namespace {

constexpr size_t kMaxRequestBytes = 32 << 10;

void send(int socket, const std::string& outcome, const Message& reply) {
  std::string bytes = outcome + '\0';
  for (const std::string& word : reply.words) bytes += word + '\0';
  std::vector<int> fds;
  fds.reserve(reply.fds.size());
  for (const Fd& fd : reply.fds) fds.push_back(fd.get());
  sendMessage(socket, bytes.data(), bytes.size(), fds);
}

}  // namespace

void refuseMalformed(const std::string& what) { throw Refusal("helper-failed", "malformed request: " + what); }

const std::string& Message::word(size_t index) const {
  if (index >= words.size()) refuseMalformed("too few words");
  return words[index];
}

uint64_t Message::number(size_t index, uint64_t minimum, uint64_t maximum) const {
  const std::string& text = word(index);
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < minimum || value > maximum) {
    refuseMalformed("bad number");
  }
  return value;
}

int Message::fd(size_t index) const {
  if (index >= fds.size()) refuseMalformed("too few descriptors");
  return fds[index].get();
}

Message replyWith(Fd fd) {
  Message reply;
  reply.fds.push_back(std::move(fd));
  return reply;
}

bool answerNext(int socket, const std::function<Message(const Message&)>& handle) {
  try {
    Message request;
    std::string bytes(kMaxRequestBytes, '\0');
    bytes.resize(receiveMessage(socket, bytes.data(), bytes.size(), request.fds));
    if (bytes.empty()) return false;
    request.words = split(bytes, '\0');

    std::string outcome = "ok";
    Message reply;
    try {
      reply = handle(request);
    } catch (const Refusal& refusal) {
      outcome = refusal.code;
      reply.words = {refusal.what()};
    } catch (const std::exception& error) {
      outcome = "helper-failed";
      reply.words = {error.what()};
    }
    // A descriptor of the mount directory would keep it busy after the caller has been told that all is done.
    request.fds.clear();
    send(socket, outcome, reply);
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

std::string ownerTag(const Caller& caller, const std::string& id) {
  if (id.size() != 16 || id.find_first_not_of("0123456789abcdef") != std::string::npos) refuseMalformed("bad id");
  return "coffer-" + std::to_string(caller.uid) + "-" + id;
}

}  // namespace coffer::helper
