#include "native/helper/attachment.h"

#include <fcntl.h>

#include <bit>

#include "native/helper/drive_folder.h"
#include "native/helper/mount_table.h"
#include "native/helper/mounts.h"

namespace coffer::helper {
namespace {

// Words 1 to 3: sector size, read-only, TRIM.
DeviceShape shapeOf(const Message& request) {
  const auto sectorSize = static_cast<uint32_t>(request.number(1, 512, 4096));
  if (!std::has_single_bit(sectorSize)) refuseMalformed("bad sector size");
  return {sectorSize, request.flag(2), request.flag(3)};
}

Message attach(Attachment& attachment, const Message& request) {
  const DeviceShape shape = shapeOf(request);
  if (attachment.device.hold) refuseMalformed("already attached");
  if (request.word(0) == "attach-nbd") {
    request.fd(0);
    attachment.device = attachNbd(request.fds, request.number(4, 512, uint64_t{1} << 53), shape, attachment.tag);
  } else {
    const Fd root = std::move(attachment.privateFuse);
    const int access = shape.readOnly ? O_RDONLY : O_RDWR;
    const Fd file(check(openat(root.get(), kDiskFileName, access | O_NOFOLLOW | O_CLOEXEC), "open the disk"));
    attachment.device = attachLoop(file.get(), shape, attachment.tag);
  }
  return {{attachment.device.path}, {}};
}

// Words: driver, options, drive, PATH. With no drive, the directory comes as a descriptor.
Message mount(Attachment& attachment, const Message& request) {
  const std::string &driver = request.word(1), &drive = request.word(3), &searchPath = request.word(4);
  const MountOptions options = parseMountOptions(request.word(2));
  const bool fuse = driver == "fuse";
  const bool otherDrive = !attachment.drive.empty() && attachment.drive != drive;
  if (otherDrive || (!fuse && !attachment.device.hold)) refuseMalformed("out of order");

  const Fd directory = drive.empty() ? Fd::duplicate(request.fd(0)) : makeDriveFolder(attachment.caller, drive);
  attachment.drive = drive;
  Message reply{{checkMountDirectory(directory.get(), attachment.caller.uid, searchPath)}, {}};
  if (fuse) {
    reply.fds.push_back(mountUserFuse(attachment.caller, directory, attachment.tag, options));
  } else {
    mountDevice(attachment.caller, attachment.device.path, directory, driver, options);
  }
  return reply;
}

}  // namespace

Message Attachment::build(const Message& request) {
  const std::string& verb = request.word(0);
  if (verb == "attach-loop" || verb == "attach-nbd") return attach(*this, request);
  if (verb == "mount") return mount(*this, request);
  if (verb != "open-fuse") refuseMalformed("unknown verb");
  PrivateFuse fuse = mountPrivateFuse();
  privateFuse = std::move(fuse.root);
  return replyWith(std::move(fuse.server));
}

void Attachment::release(bool force) {
  const bool attached = static_cast<bool>(device.hold);
  if (!unmountAll(tag, force) || (attached && !unmountAll(device.path, force)))
    throw Refusal("volume-busy-unknown", "");
  if (!drive.empty()) removeDriveFolder(caller, drive);
  if (attached && !detach(device, force)) throw Refusal("volume-busy-unknown", "");
}

}  // namespace coffer::helper
