// nbd devices through generic netlink, which unlike the ioctls needs no process to stay inside the kernel.
#include <fcntl.h>
#include <linux/genetlink.h>
#include <linux/nbd-netlink.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "native/disk/nbd_flags.h"
#include "native/helper/devices.h"
#include "native/helper/programs.h"
#include "native/helper/protocol.h"

namespace coffer::helper {
namespace {

// A write is held for as long as its host is full, and the kernel's default would fail it after 30 seconds.
// The kernel keeps this in 32 bits of jiffies, of which there are up to 1000 in a second.
constexpr uint64_t kRequestTimeoutSeconds = uint64_t{24} * 24 * 60 * 60;

template <typename Value>
std::string raw(const Value& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

std::string attribute(uint16_t type, const std::string& value) {
  std::string bytes = raw(nlattr{static_cast<uint16_t>(NLA_HDRLEN + value.size()), type}) + value;
  bytes.resize(NLA_ALIGN(bytes.size()));
  return bytes;
}

// Returns the reply's attributes, which are empty for a bare acknowledgement.
std::string call(uint16_t family, uint8_t command, const std::string& attributes) {
  const Fd link(check(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_GENERIC), "netlink"));
  constexpr size_t kHeaders = sizeof(nlmsghdr) + sizeof(genlmsghdr);
  nlmsghdr header{static_cast<uint32_t>(kHeaders + attributes.size()), family, NLM_F_REQUEST | NLM_F_ACK, 1, 0};
  const std::string request = raw(header) + raw(genlmsghdr{command, 1, 0}) + attributes;
  check(send(link.get(), request.data(), request.size(), 0), "netlink");

  std::string reply(8192, '\0');
  reply.resize(check(TEMP_FAILURE_RETRY(recv(link.get(), reply.data(), reply.size(), 0)), "netlink"));
  if (reply.size() < kHeaders) throwErrno("netlink", EPROTO);
  std::memcpy(&header, reply.data(), sizeof header);
  if (header.nlmsg_type != NLMSG_ERROR) return reply.substr(kHeaders, header.nlmsg_len - kHeaders);
  int error = 0;
  std::memcpy(&error, &reply[sizeof header], sizeof error);
  if (error != 0) throwErrno("nbd", -error);
  return "";
}

template <typename Value>
Value valueOf(const std::string& attributes, uint16_t type) {
  nlattr header{};
  for (size_t at = 0; at + NLA_HDRLEN + sizeof(Value) <= attributes.size(); at += NLA_ALIGN(header.nla_len)) {
    std::memcpy(&header, &attributes[at], sizeof header);
    if (header.nla_len < NLA_HDRLEN) break;
    if (header.nla_type != type) continue;
    Value value{};
    std::memcpy(&value, &attributes[at + NLA_HDRLEN], sizeof value);
    return value;
  }
  throwErrno("netlink", EPROTO);
}

uint16_t nbdFamily() {
  if (access("/sys/module/nbd", F_OK) != 0 && !runSystemProgram("modprobe", {"nbd"}).succeeded) {
    throw Refusal("backend-unavailable", "nbd");
  }
  const std::string name = attribute(CTRL_ATTR_FAMILY_NAME, std::string(NBD_GENL_FAMILY_NAME) + '\0');
  return valueOf<uint16_t>(call(GENL_ID_CTRL, CTRL_CMD_GETFAMILY, name), CTRL_ATTR_FAMILY_ID);
}

}  // namespace

Device attachNbd(const std::vector<Fd>& sockets, uint64_t size, const DeviceShape& shape, const std::string& tag) {
  std::string items;
  for (const Fd& socket : sockets) {
    items += attribute(NBD_SOCK_ITEM | NLA_F_NESTED, attribute(NBD_SOCK_FD, raw(socket.get())));
  }
  const std::string request =
      attribute(NBD_ATTR_SIZE_BYTES, raw(size)) +
      attribute(NBD_ATTR_BLOCK_SIZE_BYTES, raw(uint64_t{shape.sectorSize})) +
      attribute(NBD_ATTR_TIMEOUT, raw(kRequestTimeoutSeconds)) +
      attribute(NBD_ATTR_SERVER_FLAGS, raw(uint64_t{nbdTransmissionFlags(shape.readOnly, shape.allowTrim)})) +
      attribute(NBD_ATTR_BACKEND_IDENTIFIER, tag + '\0') + attribute(NBD_ATTR_SOCKETS | NLA_F_NESTED, items);
  const auto index = valueOf<uint32_t>(call(nbdFamily(), NBD_CMD_CONNECT, request), NBD_ATTR_INDEX);
  const std::string path = "/dev/nbd" + std::to_string(index);
  return {path, Fd(open(path.c_str(), O_RDONLY | O_CLOEXEC))};
}

void disconnectNbd(const std::string& path) {
  const auto index = static_cast<uint32_t>(std::stoul(path.substr(sizeof "/dev/nbd" - 1)));
  call(nbdFamily(), NBD_CMD_DISCONNECT, attribute(NBD_ATTR_INDEX, raw(index)));
}

}  // namespace coffer::helper
