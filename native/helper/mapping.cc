#include "native/helper/mapping.h"

#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <sys/fsuid.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <cstddef>
#include <filesystem>
#include <optional>

#include "native/disk/keyctl.h"
#include "native/helper/wait.h"

namespace coffer::helper {
namespace {

constexpr size_t kMaxLayers = 3;
constexpr uint64_t kSectorBytes = 512;
constexpr const char* kControl = "/dev/mapper/control";
constexpr int kMiscMajor = 10, kControlMinor = 236;
// For udev's rules: the event comes from the device's maker; the device is only a part of another.
constexpr uint32_t kPrimarySource = 0x40 << 16, kPrivate = (0x04 | 0x08) << 16;

struct Request {
  dm_ioctl head{};
  dm_target_spec target{};
  char parameters[512]{};

  explicit Request(const std::string& uuid, uint32_t flags = 0, uint32_t udevFlags = 0) {
    head.version[0] = DM_VERSION_MAJOR;
    head.data_size = sizeof(Request);
    head.data_start = offsetof(Request, target);
    head.flags = flags;
    head.event_nr = udevFlags;
    uuid.copy(head.uuid, sizeof head.uuid - 1);
  }

  bool send(unsigned long command) {
    const Fd control(open(kControl, O_RDWR | O_CLOEXEC));
    return control && ioctl(control.get(), command, this) == 0;
  }
};

std::string uuidOf(const std::string& tag, size_t layer) {
  return layer == 0 ? tag : tag + "-" + std::to_string(layer);
}
std::string nodeOf(const dm_ioctl& device) { return "/dev/dm-" + std::to_string(minor(device.dev)); }
std::string linkOf(const dm_ioctl& device) { return std::string("/dev/mapper/") + device.name; }

std::optional<dm_ioctl> find(const std::string& uuid) {
  Request request(uuid);
  return request.send(DM_DEV_STATUS) ? std::optional(request.head) : std::nullopt;
}

bool create(const std::string& uuid, const std::string& name) {
  Request request(uuid);
  name.copy(request.head.name, sizeof request.head.name - 1);
  return request.send(DM_DEV_CREATE);
}

// Replacing a table first saves the filesystem that is on it.
bool setTable(const std::string& uuid, uint64_t sectors, const std::string& type, const std::string& parameters,
              uint32_t flags, uint32_t udevFlags) {
  Request load(uuid, flags | DM_SECURE_DATA_FLAG);
  load.head.target_count = 1;
  load.target.length = sectors;
  type.copy(load.target.target_type, sizeof load.target.target_type - 1);
  parameters.copy(load.parameters, sizeof load.parameters - 1);
  return load.send(DM_TABLE_LOAD) && Request(uuid, 0, udevFlags).send(DM_DEV_SUSPEND);
}

// Links a key into this thread's keyring with the caller's rights, so that it cannot be another user's key.
bool borrowKey(const Caller& caller, uint64_t serial) {
  setfsuid(caller.uid);
  const bool linked = syscall(SYS_keyctl, KEYCTL_LINK, serial, KEY_SPEC_THREAD_KEYRING) == 0;
  setfsuid(0);
  return linked;
}

bool mapLayer(const Caller& caller, const std::string& tag, size_t index, const std::string& below,
              const Mapping& mapping, const DeviceShape& shape) {
  const std::string uuid = uuidOf(tag, index);
  const bool named = index == 0 && !mapping.name.empty() && create(uuid, mapping.name);
  if (!named && !create(uuid, uuid)) return false;
  const Layer& layer = mapping.layers[index];
  const std::string parameters = layer.cipher + "-xts-plain64 :64:logon:coffer:" + tag + "-" + std::to_string(index) +
                                 " " + std::to_string(mapping.firstUnit) + " " + below + " 0" +
                                 (shape.allowTrim ? " 1 allow_discards" : "");
  const bool loaded = borrowKey(caller, layer.keySerial) &&
                      setTable(uuid, mapping.size / kSectorBytes, "crypt", parameters,
                               shape.readOnly ? DM_READONLY_FLAG : 0, kPrimarySource | (index > 0 ? kPrivate : 0));
  syscall(SYS_keyctl, KEYCTL_CLEAR, KEY_SPEC_THREAD_KEYRING);
  return loaded;
}

bool removeLayer(const std::string& uuid, bool force) {
  const auto device = find(uuid);
  if (!device) return true;
  const auto remove = [&](uint32_t flags) { return Request(uuid, flags, kPrimarySource).send(DM_DEV_REMOVE); };
  if (force ? !remove(0) : !waitUntil([&] { return remove(0); })) {
    if (!force) return false;
    setTable(uuid, std::stoull(blockAttribute(nodeOf(*device), "size")), "error", "", device->flags & DM_READONLY_FLAG,
             kPrimarySource);
    remove(DM_DEFERRED_REMOVE);
  }
  unlink(linkOf(*device).c_str());
  return true;
}

}  // namespace

std::string mapVolume(const Caller& caller, const std::string& tag, const std::string& below, const Mapping& mapping,
                      const DeviceShape& shape) {
  if (mapping.layers.empty() || mapping.layers.size() > kMaxLayers) refuseMalformed("bad layers");
  for (const Layer& layer : mapping.layers) {
    if (!listed("aes serpent twofish camellia", layer.cipher)) refuseMalformed("bad cipher");
  }
  // Without udev nothing else makes this node, whose opening loads the driver, nor the link below.
  mkdir("/dev/mapper", 0755);
  mknod(kControl, S_IFCHR | 0600, makedev(kMiscMajor, kControlMinor));

  std::string top = below, path;
  for (size_t index = mapping.layers.size(); index-- > 0;) {
    const auto device = mapLayer(caller, tag, index, top, mapping, shape) ? find(uuidOf(tag, index)) : std::nullopt;
    if (!device) {
      unmapVolume(tag, true);
      throw Refusal("backend-unavailable", "dm");
    }
    top = nodeOf(*device);
    path = linkOf(*device);
  }
  std::error_code udevWasFirst;
  std::filesystem::create_symlink(".." + top.substr(sizeof "/dev" - 1), path, udevWasFirst);
  return path;
}

std::vector<std::string> mappedPaths(const std::string& tag) {
  const auto device = find(tag);
  return device ? std::vector{linkOf(*device), nodeOf(*device)} : std::vector<std::string>{};
}

bool unmapVolume(const std::string& tag, bool force) {
  for (size_t layer = 0; layer < kMaxLayers; layer++) {
    if (!removeLayer(uuidOf(tag, layer), force)) return false;
  }
  return true;
}

}  // namespace coffer::helper
