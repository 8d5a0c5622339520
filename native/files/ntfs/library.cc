#include "native/files/ntfs/library.h"

#include "native/disk/posix.h"

namespace coffer {
namespace {

// The library seeks and then reads, as it would in a file.
struct Cursor {
  Device& device;
  s64 position = 0;
};

Cursor& cursorOf(ntfs_device* handle) { return *static_cast<Cursor*>(handle->d_private); }

// Runs a transfer for the library, which is written in C and expects errno and a short count at the end of the disk.
template <typename Transfer>
s64 transferBytes(ntfs_device* handle, s64 count, s64 offset, Transfer transfer) {
  Device& device = cursorOf(handle).device;
  const s64 length = std::min(count, static_cast<s64>(device.size()) - offset);
  if (length <= 0) return 0;
  try {
    transfer(device, length);
    return length;
  } catch (const std::system_error& error) {
    errno = error.code().value();
    return -1;
  }
}

s64 readAt(ntfs_device* handle, void* into, s64 count, s64 offset) {
  return transferBytes(handle, count, offset, [&](Device& device, s64 length) { device.read(into, length, offset); });
}

s64 writeAt(ntfs_device* handle, const void* from, s64 count, s64 offset) {
  return transferBytes(handle, count, offset, [&](Device& device, s64 length) { device.write(from, length, offset); });
}

s64 advance(ntfs_device* handle, s64 count) {
  if (count > 0) cursorOf(handle).position += count;
  return count;
}

s64 seek(ntfs_device* handle, s64 offset, int whence) {
  Cursor& cursor = cursorOf(handle);
  if (whence == SEEK_SET) cursor.position = 0;
  if (whence == SEEK_END) cursor.position = static_cast<s64>(cursor.device.size());
  cursor.position += offset;
  return cursor.position;
}

ntfs_device_operations deviceOperations() {
  ntfs_device_operations operations{};
  operations.open = [](ntfs_device* handle, int flags) {
    if ((flags & O_ACCMODE) == O_RDONLY) NDevSetReadOnly(handle);
    NDevSetOpen(handle);
    return 0;
  };
  operations.close = [](ntfs_device* handle) {
    NDevClearOpen(handle);
    return 0;
  };
  operations.seek = seek;
  operations.pread = readAt;
  operations.pwrite = writeAt;
  operations.read = [](ntfs_device* handle, void* into, s64 count) {
    return advance(handle, readAt(handle, into, count, cursorOf(handle).position));
  };
  operations.write = [](ntfs_device* handle, const void* from, s64 count) {
    return advance(handle, writeAt(handle, from, count, cursorOf(handle).position));
  };
  operations.sync = [](ntfs_device*) { return 0; };
  // The type of a request differs between the library's versions.
  operations.ioctl = [](ntfs_device*, auto, void*) {
    errno = ENOTTY;
    return -1;
  };
  return operations;
}

}  // namespace

ntfs_volume* openNtfs(Device& device, bool writable) {
  static ntfs_device_operations operations = deviceOperations();
  static Cursor cursor{device};
  ntfs_device* handle = ntfs_device_alloc("volume", 0, &operations, &cursor);
  ntfs_volume* volume = handle ? ntfs_device_mount(handle, writable ? NTFS_MNT_NONE : NTFS_MNT_RDONLY) : nullptr;
  if (!volume) throwErrno("ntfs");
  const bool showsSystemFiles = false;
  const bool showsHiddenFiles = true;
  check(ntfs_set_shown_files(volume, static_cast<BOOL>(showsSystemFiles), static_cast<BOOL>(showsHiddenFiles), FALSE),
        "ntfs");
  return volume;
}

}  // namespace coffer
