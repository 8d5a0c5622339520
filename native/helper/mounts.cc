#include "native/helper/mounts.h"

#include <fcntl.h>
#include <linux/btrfs.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>

#include "native/disk/glibc.h"
#include "native/helper/mount_table.h"
#include "native/helper/programs.h"

namespace coffer::helper {
namespace {

namespace fs = std::filesystem;

// These filesystems are mounted with the caller as the owner of their files.
constexpr std::string_view kForeignDrivers = "vfat exfat ntfs3 ntfs-3g udf hfsplus iso9660 msdos hfs hpfs";

Fd openFuseDevice() {
  Fd fuse(open("/dev/fuse", O_RDWR | O_CLOEXEC));
  if (!fuse) throw Refusal("fuse-unavailable", std::strerror(errno));
  return fuse;
}

// Whether the kernel has a driver of this name for block devices. Others, such as proc or nfs, ignore the device.
bool isDiskDriver(const std::string& driver) {
  const bool isName = std::ranges::all_of(driver, [](unsigned char c) { return isalnum(c) != 0; });
  if (!isName || driver == "fuseblk") return false;
  // This has the kernel load the driver's module.
  const Fd context(fsopen(driver.c_str(), FSOPEN_CLOEXEC));
  std::ifstream drivers("/proc/filesystems");
  for (std::string line; std::getline(drivers, line);) {
    if (line == "\t" + driver) return true;
  }
  return false;
}

// With these options ntfs-3g takes owners and modes from the volume, unless it is also given an owner.
bool asksForPermissions(const MountOptions& options) {
  return std::ranges::any_of(split(options.data, ','), [](const std::string& option) {
    return option == "permissions" || option == "acl" || option.starts_with("usermapping=");
  });
}

void mountOn(const Fd& directory, const std::string& source, const char* type, unsigned long flags,
             const std::string& data) {
  if (mount(source.c_str(), directory.path().c_str(), type, flags, data.c_str()) == 0) return;
  throw errno == ENODEV ? Refusal("filesystem-unsupported", type) : Refusal("mount-failed", std::strerror(errno));
}

// native/shim/driver.cc, from beside this program. It is to run as root, so only this program's owner may be able to
// change it. The descriptor is for a child to inherit.
Fd openDriverShim() {
  const fs::path path = fs::read_symlink("/proc/self/exe").parent_path() / "preload/driver.so";
  Fd shim(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK));
  struct stat own {
  }, status{};
  const bool found = shim && stat("/proc/self/exe", &own) == 0 && fstat(shim.get(), &status) == 0;
  const bool isMoreOpen = (status.st_mode & ~own.st_mode & (S_IWGRP | S_IWOTH)) != 0;
  if (!found || status.st_uid != own.st_uid || isMoreOpen) throw Refusal("mount-failed", path);
  return shim;
}

// ntfs-3g takes a path, which the caller could redirect. So it mounts where only root can go, and is bound from there.
void mountWithNtfs3g(const std::string& device, const Fd& directory, unsigned long flags, std::string data) {
  data += ",nosuid,nodev,allow_other,default_permissions,big_writes";
  if ((flags & MS_RDONLY) != 0) data += ",ro";
  if ((flags & MS_NOEXEC) != 0) data += ",noexec";
  if ((flags & MS_NOATIME) != 0) data += ",noatime";
  if ((flags & MS_SYNCHRONOUS) != 0) data += ",sync";
  const Fd shim = openDriverShim();
  std::vector<std::string> variables{"LD_PRELOAD=" + shim.path(), "COFFER_DISK=" + device};
  if ((flags & (MS_SYNCHRONOUS | MS_DIRSYNC)) != 0) variables.emplace_back("COFFER_DIRSYNC=1");
  char staging[] = "/run/coffer-staging-XXXXXX";
  if (mkdtemp(staging) == nullptr) throwErrno("mkdtemp");
  const auto clear = [](const char* path) {
    umount2(path, MNT_DETACH);
    rmdir(path);
  };
  const std::unique_ptr<char, decltype(clear)> staged(staging, clear);
  const Outcome outcome = runSystemProgram("ntfs-3g", {"-o", data, device, staging}, variables);
  if (!outcome.succeeded) throw Refusal("mount-failed", outcome.output);
  mountOn(directory, staging, "none", MS_BIND, "");
}

Fd openMountedRoot(const std::string& device, const Fd& directory) {
  Fd root(open(fs::read_symlink(directory.path()).c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  return root && isMountOf(root, device) ? std::move(root) : Fd();
}

// Only root may tell Btrfs to fill its device, and only while it is mounted.
void growBtrfs(const Fd& root) {
  btrfs_ioctl_vol_args request{0, "max"};
  check(ioctl(root.get(), BTRFS_IOC_RESIZE, &request), "resize");
}

// A filesystem straight from mkfs belongs to root and is open to all. Its first user should have it to themselves.
void claimIfNew(const Caller& caller, const Fd& root) {
  struct stat status {};
  if (!root || fstat(root.get(), &status) < 0) return;
  if (status.st_uid != 0 || (status.st_mode & 07777) != 0755) return;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(root.path(), error)) {
    if (entry.path().filename() != "lost+found") return;
  }
  if (!error && fchown(root.get(), caller.uid, caller.gid) == 0) fchmod(root.get(), 0700);
}

void replaceFlushWithSync(MountOptions& options) {
  std::string others;
  for (const std::string& option : split(options.data, ',')) {
    if (option == "flush") {
      options.flags |= MS_SYNCHRONOUS;
    } else if (!option.empty()) {
      others += "," + option;
    }
  }
  options.data = others;
}

}  // namespace

PrivateFuse mountPrivateFuse() {
  Fd server = openFuseDevice();
  const Fd context(check(fsopen("fuse", FSOPEN_CLOEXEC), "fsopen"));
  const auto set = [&](const char* key, const std::string& value) {
    check(fsconfig(context.get(), FSCONFIG_SET_STRING, key, value.c_str(), 0), "fsconfig");
  };
  set("fd", std::to_string(server.get()));
  set("rootmode", "40000");
  set("user_id", "0");
  set("group_id", "0");
  check(fsconfig(context.get(), FSCONFIG_CMD_CREATE, nullptr, nullptr, 0), "fsconfig");
  constexpr unsigned kAttributes = MOUNT_ATTR_NOSUID | MOUNT_ATTR_NODEV | MOUNT_ATTR_NOEXEC | MOUNT_ATTR_NOATIME;
  return {std::move(server), Fd(check(fsmount(context.get(), FSMOUNT_CLOEXEC, kAttributes), "fsmount"))};
}

Fd mountUserFuse(const Caller& caller, const Fd& directory, const std::string& tag, const MountOptions& options) {
  Fd server = openFuseDevice();
  const std::string access = options.data == ",allow_other" ? ",allow_other,default_permissions" : "";
  mountOn(directory, tag, "fuse.coffer", options.flags,
          "fd=" + std::to_string(server.get()) + ",rootmode=40000,user_id=" + std::to_string(caller.uid) +
              ",group_id=" + std::to_string(caller.gid) + access);
  return server;
}

void mountDevice(const Caller& caller, const std::string& device, const Fd& directory, const std::string& driver,
                 MountOptions options) {
  // Only vfat knows `flush`. Other drivers get `sync`, which stores changes at least as soon.
  if (driver != "vfat") replaceFlushWithSync(options);
  if (driver == "btrfs" && options.data == ",grow") {
    mountOn(directory, device, "btrfs", options.flags, "");
    return growBtrfs(openMountedRoot(device, directory));
  }
  if (!listed(kForeignDrivers, driver)) {
    if (!isDiskDriver(driver)) throw Refusal("filesystem-unsupported", driver);
    // A volume can ask in its superblock for the kernel to panic on an error.
    const std::string data = (driver.starts_with("ext") ? ",errors=remount-ro" : "") + options.data;
    mountOn(directory, device, driver.c_str(), options.flags, data.empty() ? data : data.substr(1));
    return claimIfNew(caller, openMountedRoot(device, directory));
  }
  if (driver == "ntfs-3g" && asksForPermissions(options)) {
    return mountWithNtfs3g(device, directory, options.flags, options.data.substr(1));
  }
  std::string data = "uid=" + std::to_string(caller.uid) + ",gid=" + std::to_string(caller.gid);
  if (driver != "iso9660") data += ",umask=077";
  if (driver == "vfat") data += ",utf8";
  if (driver == "exfat" || driver == "ntfs3") data += ",iocharset=utf8";
  data += options.data;
  if (driver == "ntfs-3g") return mountWithNtfs3g(device, directory, options.flags, data);
  mountOn(directory, device, driver.c_str(), options.flags, data);
}

}  // namespace coffer::helper
