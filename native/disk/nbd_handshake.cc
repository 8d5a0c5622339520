#include <initializer_list>
#include <utility>

#include "native/disk/nbd_flags.h"
#include "native/disk/nbd_wire.h"

namespace coffer::nbd {
namespace {

constexpr uint64_t kGreetingMagic = 0x4e42444d41474943;
constexpr uint64_t kOptionMagic = 0x49484156454f5054;
constexpr uint64_t kOptionReplyMagic = 0x3e889045565a9;
constexpr uint32_t kFixedNewstyle = 1, kNoZeroes = 2;
constexpr uint32_t kMaxOptionBytes = 64 << 10;

enum Option : uint32_t { kExportName = 1, kAbort = 2, kList = 3, kInfo = 6, kGo = 7 };
enum Reply : uint32_t { kAck = 1, kServer = 2, kInformation = 3, kUnsupported = 0x80000001, kInvalid = 0x80000003 };
enum Information : uint16_t { kExport = 0, kBlockSizes = 3 };

// Each field is a width in bytes and a value.
using Fields = std::initializer_list<std::pair<size_t, uint64_t>>;

std::vector<uint8_t> pack(Fields fields) {
  std::vector<uint8_t> bytes;
  for (const auto& [width, value] : fields) {
    bytes.resize(bytes.size() + width);
    putBigEndian(&bytes[bytes.size() - width], width, value);
  }
  return bytes;
}

void send(int socket, const std::vector<uint8_t>& bytes) { sendAll(socket, bytes.data(), bytes.size()); }

void reply(int socket, uint32_t option, Reply type, Fields fields = {}) {
  const auto body = pack(fields);
  send(socket, pack({{8, kOptionReplyMagic}, {4, option}, {4, type}, {4, body.size()}}));
  send(socket, body);
}

uint64_t receiveNumber(int socket, size_t width) {
  uint8_t bytes[8];
  receiveAll(socket, bytes, width);
  return bigEndianAt(bytes, width);
}

// A name's length, the name, a count, and that many 16-bit requests.
bool isInfoRequest(const std::vector<uint8_t>& body) {
  if (body.size() < 6) return false;
  const uint64_t nameBytes = bigEndianAt(body.data(), 4);
  return nameBytes <= body.size() - 6 && body.size() == 6 + nameBytes + 2 * bigEndianAt(&body[4 + nameBytes], 2);
}

}  // namespace

// There is one export, and it answers to any name.
void negotiate(int socket, const DiskLayout& layout, uint32_t sectorSize) {
  const uint16_t flags = nbdTransmissionFlags(layout.readOnly, layout.allowDiscard);
  send(socket, pack({{8, kGreetingMagic}, {8, kOptionMagic}, {2, kFixedNewstyle | kNoZeroes}}));
  const uint64_t clientFlags = receiveNumber(socket, 4);
  if ((clientFlags & ~uint64_t{kFixedNewstyle | kNoZeroes}) != 0) throw Closed{};

  for (;;) {
    if (receiveNumber(socket, 8) != kOptionMagic) throw Closed{};
    const auto option = static_cast<uint32_t>(receiveNumber(socket, 4));
    const uint64_t length = receiveNumber(socket, 4);
    if (length > kMaxOptionBytes) throw Closed{};
    std::vector<uint8_t> body(length);
    receiveAll(socket, body.data(), length);

    if (option == kExportName) {
      auto answer = pack({{8, layout.size}, {2, flags}});
      if ((clientFlags & kNoZeroes) == 0) answer.resize(answer.size() + 124);
      return send(socket, answer);
    }
    if (option == kAbort) {
      reply(socket, option, kAck);
      throw Closed{};
    }
    if (option != kList && option != kInfo && option != kGo) {
      reply(socket, option, kUnsupported);
    } else if (option == kList ? !body.empty() : !isInfoRequest(body)) {
      reply(socket, option, kInvalid);
    } else if (option == kList) {
      reply(socket, option, kServer, {{4, 0}});
      reply(socket, option, kAck);
    } else {
      reply(socket, option, kInformation, {{2, kExport}, {8, layout.size}, {2, flags}});
      reply(socket, option, kInformation, {{2, kBlockSizes}, {4, sectorSize}, {4, 4096}, {4, kMaxRequestBytes}});
      reply(socket, option, kAck);
      if (option == kGo) return;
    }
  }
}

}  // namespace coffer::nbd
