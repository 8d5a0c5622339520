#include "native/helper/attachment.h"

#include <fcntl.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "native/helper/device_listing.h"
#include "native/helper/drive_folder.h"
#include "native/helper/mapping.h"
#include "native/helper/mount_table.h"
#include "native/helper/mounts.h"

namespace coffer::helper {
namespace {

constexpr uint64_t kMaxBytes = uint64_t{1} << 53;

// Words 1 to 3: sector size, read-only, TRIM.
DeviceShape shapeOf(const Message& request) {
  const auto sectorSize = static_cast<uint32_t>(request.number(1, 512, 4096));
  if (!std::has_single_bit(sectorSize)) refuseMalformed("bad sector size");
  return {sectorSize, request.flag(2), request.flag(3)};
}

// Dolphin looks at a device only when udev first reports it, so this has to follow the device's creation at once.
void listNewDevice(Attachment& attachment, const std::string& device) {
  if (attachment.listedName) {
    listDevice(device, attachment.owner, *attachment.listedName);
    attachment.listed = device;
  } else {
    // A guard that was killed may have left this device's number listed.
    unlistDevice(device);
  }
}

Message attach(Attachment& attachment, const Message& request) {
  const DeviceShape shape = shapeOf(request);
  if (attachment.device.hold) refuseMalformed("already attached");
  if (request.word(0) == "attach-nbd") {
    request.fd(0);
    attachment.device = attachNbd(request.fds, request.number(4, 512, kMaxBytes), shape, attachment.tag);
  } else {
    const Fd root = std::move(attachment.privateFuse);
    const int access = shape.readOnly ? O_RDONLY : O_RDWR;
    const Fd file(check(openat(root.get(), kDiskFileName, access | O_NOFOLLOW | O_CLOEXEC), "open the disk"));
    attachment.device = attachLoop(file.get(), shape, attachment.tag);
  }
  listNewDevice(attachment, attachment.device.path);
  raiseReadAhead(attachment.device);
  return {{attachment.device.path}, {}};
}

// Words 4 on: start and size in the host, the first unit's number, a name, then each layer's cipher and key.
Message attachMapped(Attachment& attachment, const Message& request) {
  const DeviceShape shape = shapeOf(request);
  if (attachment.device.hold) refuseMalformed("already attached");
  const Extent part{request.number(4, 0, kMaxBytes), request.number(5, 512, kMaxBytes)};
  Mapping mapping{request.word(7), part.size, request.number(6, 0, kMaxBytes), {}};
  if (!mapping.name.empty() && !isVeraCryptName(mapping.name)) refuseMalformed("bad name");
  for (size_t at = 8; at < request.words.size(); at += 2) {
    mapping.layers.push_back({request.word(at), request.number(at + 1, 1, INT32_MAX)});
  }
  // A loop device even over a disk: it gives the header's sector size, and keeps the caller's claim on the host.
  Device below = attachLoop(request.fd(0), shape, attachment.tag, part);
  attachment.mapped = mapVolume(attachment.caller, attachment.tag, below.path, mapping, shape);
  attachment.device = std::move(below);
  const std::string node = mappedPaths(attachment.tag).back();
  listNewDevice(attachment, node);
  return {{attachment.mapped, node}, {}};
}

// Words: driver, options, drive, PATH, and the owner's IDs. With no drive, the directory comes as a descriptor.
Message mount(Attachment& attachment, const Message& request) {
  const std::string &driver = request.word(1), &drive = request.word(3), &searchPath = request.word(4);
  const MountOptions options = parseMountOptions(request.word(2), attachment.caller.uid);
  const bool fuse = driver == "fuse";
  const bool otherDrive = !attachment.drive.empty() && attachment.drive != drive;
  if (otherDrive || (!fuse && !attachment.device.hold)) refuseMalformed("out of order");

  if (attachment.caller.uid == 0 && request.words.size() > 5) attachment.owner = {request.id(5), request.id(6)};
  const Fd directory = drive.empty() ? Fd::duplicate(request.fd(0)) : makeDriveFolder(attachment.owner, drive);
  attachment.drive = drive;
  Message reply{{checkMountDirectory(directory.get(), attachment.caller.uid, searchPath)}, {}};
  mountExclusively(directory, reply.words[0], [&] {
    if (fuse) {
      reply.fds.push_back(mountUserFuse(attachment.caller, directory, attachment.tag, options));
    } else {
      const std::string& device = attachment.mapped.empty() ? attachment.device.path : attachment.mapped;
      mountDevice(attachment.owner, device, directory, driver, options);
    }
  });
  return reply;
}

// Word 1: the name under which file managers are to show the device that is attached next.
Message list(Attachment& attachment, const Message& request) {
  if (attachment.device.hold) refuseMalformed("out of order");
  if (!canBeListedAs(request.word(1))) refuseMalformed("bad name");
  attachment.listedName = request.word(1);
  return {};
}

}  // namespace

Message Attachment::build(const Message& request) {
  const std::string& verb = request.word(0);
  if (verb == "attach-loop" || verb == "attach-nbd") return attach(*this, request);
  if (verb == "attach-dm") return attachMapped(*this, request);
  if (verb == "mount") return mount(*this, request);
  if (verb == "list") return list(*this, request);
  if (verb != "open-fuse") refuseMalformed("unknown verb");
  PrivateFuse fuse = mountPrivateFuse();
  privateFuse = std::move(fuse.root);
  return replyWith(std::move(fuse.server));
}

void Attachment::release(bool force) {
  const bool attached = static_cast<bool>(device.hold);
  std::vector<std::string> sources = mapped.empty() ? std::vector<std::string>{} : mappedPaths(tag);
  sources.push_back(tag);
  if (attached) sources.push_back(device.path);
  for (const std::string& source : sources) {
    if (!unmountAll(source, force)) throw Refusal("volume-busy-unknown", "");
  }
  if (!listed.empty()) unlistDevice(std::exchange(listed, ""));
  if (!drive.empty()) removeDriveFolder(owner, drive);
  // Look for copies only of devices that were found by their tag, since `mapped` may come unchecked from the caller.
  Copies copies = Copies::kGone;
  for (const std::string& source : sources) {
    if (source != tag) copies = std::max(copies, unmountCopies(source, force));
  }
  if (copies == Copies::kBusy && !force) throw Refusal("volume-busy-unknown", "");
  const bool cutOff = force || copies == Copies::kLocked;
  if (!mapped.empty() && !unmapVolume(tag, cutOff)) throw Refusal("volume-busy-unknown", "");
  if (attached && !detach(device, cutOff)) throw Refusal("volume-busy-unknown", "");
}

}  // namespace coffer::helper
