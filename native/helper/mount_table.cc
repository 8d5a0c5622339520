#include "native/helper/mount_table.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>

#include "native/disk/mount_policy.h"
#include "native/helper/wait.h"

namespace coffer::helper {
namespace {

namespace fs = std::filesystem;

// FS_IOC_SHUTDOWN, which older headers lack.
constexpr unsigned long kShutDown = _IOR('X', 125, uint32_t);

struct Mount {
  std::string id;
  std::string number;  // major:minor
  fs::path point;
  std::string type;
  std::string source;
};

std::string unescape(const std::string& field) {
  std::string text;
  for (size_t at = 0; at < field.size(); at++) {
    const bool escaped = field[at] == '\\';
    text += escaped ? static_cast<char>(std::stoi(field.substr(at + 1, 3), nullptr, 8)) : field[at];
    if (escaped) at += 3;
  }
  return text;
}

// Returns the mounts that a process sees, newest first. `process` is its folder in /proc.
std::vector<Mount> mountTable(const fs::path& process = "/proc/self") {
  std::vector<Mount> mounts;
  std::ifstream table(process / "mountinfo");
  for (std::string line; std::getline(table, line);) {
    const auto fields = split(line, ' ');
    const auto dash = std::ranges::find(fields, "-");
    if (fields.end() - dash >= 3) mounts.push_back({fields[0], fields[2], unescape(fields[4]), dash[1], dash[2]});
  }
  std::ranges::reverse(mounts);
  return mounts;
}

std::vector<Mount> mountsOf(const std::string& source) {
  std::vector<Mount> mounts = mountTable();
  std::erase_if(mounts, [&](const Mount& mount) {
    // Any user can make a FUSE mount that gives a device as its source.
    const bool isForged = source.starts_with('/') && (mount.type == "fuse" || mount.type.starts_with("fuse."));
    return mount.source != source || isForged;
  });
  return mounts;
}

// Returns the ID of the mount that `file` lies on. It is read from /proc, as root may not stat a user's FUSE mount.
std::string mountIdOf(const Fd& file) {
  std::ifstream information("/proc/self/fdinfo/" + std::to_string(file.get()));
  std::string word;
  while (information >> word && word != "mnt_id:") continue;
  return information >> word ? word : "";
}

// The caller may own folders along the path. A mount point cannot be renamed, so its open parent pins the target.
bool unmount(const Mount& mount, bool force) {
  const Fd parent(open(mount.point.parent_path().c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  const std::string target = parent.path() + "/" + mount.point.filename().string();
  if (mountIdOf(Fd(open(target.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC))) != mount.id) return false;
  return umount2(target.c_str(), UMOUNT_NOFOLLOW) == 0 ||
         (force && umount2(target.c_str(), UMOUNT_NOFOLLOW | MNT_DETACH) == 0);
}

// The mounts of `device` that `process` has. They are told by number, since another namespace may have other names.
std::vector<Mount> copiesIn(const fs::path& process, const std::string& device) {
  struct stat status {};
  if (stat(device.c_str(), &status) < 0) return {};
  const std::string number = std::to_string(major(status.st_rdev)) + ":" + std::to_string(minor(status.st_rdev));
  std::vector<Mount> mounts = mountTable(process);
  std::erase_if(mounts, [&](const Mount& mount) {
    return mount.type == "btrfs" ? mount.source != device : mount.number != number;
  });
  return mounts;
}

// One process for each view of the mounts that differs from this one's.
std::vector<fs::path> sandboxedProcesses() {
  std::error_code hasEnded;
  const fs::path ours = fs::read_symlink("/proc/self/ns/mnt", hasEnded);
  std::set<std::pair<fs::path, fs::path>> seen;
  std::vector<fs::path> processes;
  for (const auto& entry : fs::directory_iterator("/proc")) {
    const fs::path& process = entry.path();
    const fs::path space = fs::read_symlink(process / "ns/mnt", hasEnded);
    if (space.empty() || space == ours) continue;
    if (seen.emplace(space, fs::read_symlink(process / "root", hasEnded)).second) processes.push_back(process);
  }
  return processes;
}

Fd openIn(const fs::path& process, const fs::path& path) {
  return Fd(open((process / "root" / path.relative_path()).c_str(), O_PATH | O_CLOEXEC));
}

// Returns 0 or an errno. A child enters the namespace, so that this process stays in its own.
int unmountCopy(const fs::path& process, const Mount& mount, bool force) {
  const Fd space(open((process / "ns/mnt").c_str(), O_RDONLY | O_CLOEXEC));
  const Fd parent = openIn(process, mount.point.parent_path());
  const std::string name = mount.point.filename();
  if (mountIdOf(Fd(openat(parent.get(), name.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC))) != mount.id) return ENOENT;
  const pid_t child = check(fork(), "fork");
  if (child == 0) {
    const bool entered = setns(space.get(), CLONE_NEWNS) == 0 && fchdir(parent.get()) == 0;
    _exit(entered && umount2(name.c_str(), UMOUNT_NOFOLLOW | (force ? MNT_DETACH : 0)) == 0 ? 0 : errno);
  }
  int status = 0;
  check(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), "waitpid");
  return WIFEXITED(status) ? WEXITSTATUS(status) : EINTR;
}

// Leaves the filesystem clean on its device, and makes it refuse even what it has cached. Not every driver can.
void shutDownCopy(const fs::path& process, const Mount& mount) {
  const Fd place = openIn(process, mount.point);
  if (mountIdOf(place) != mount.id) return;
  const Fd root(open(place.path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  uint32_t afterSaving = 0;
  if (root) ioctl(root.get(), kShutDown, &afterSaving);
}

}  // namespace

void mountExclusively(const Fd& directory, const std::string& path, const std::function<void()>& mount) {
  // Whoever can read the folder can hold its lock, so the wait has an end, and the outcome is checked as well.
  const Fd lock(open(directory.path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  waitUntil([&] { return flock(lock.get(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; });
  const auto mountsHere = [&] { return std::ranges::count(mountTable(), fs::path(path), &Mount::point); };
  const auto before = mountsHere();
  if (mountIdOf(Fd(open(path.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC))) != mountIdOf(directory)) {
    throw Refusal("directory-in-use", path);
  }
  mount();
  if (mountsHere() > before + 1) throw Refusal("directory-in-use", path);
}

Copies unmountCopies(const std::string& device, bool force) {
  const std::vector<fs::path> processes = sandboxedProcesses();
  Copies outcome = Copies::kGone;
  for (const fs::path& process : processes) {
    for (const Mount& mount : copiesIn(process, device)) {
      const int error = unmountCopy(process, mount, force);
      if (error != 0) outcome = std::max(outcome, error == EBUSY ? Copies::kBusy : Copies::kLocked);
    }
  }
  if (outcome != Copies::kLocked) return outcome;
  for (const fs::path& process : processes) {
    for (const Mount& mount : copiesIn(process, device)) shutDownCopy(process, mount);
  }
  return outcome;
}

bool isMountOf(const Fd& file, const std::string& source) {
  return std::ranges::count(mountsOf(source), mountIdOf(file), &Mount::id) > 0;
}

bool unmountAll(const std::string& source, bool force) {
  for (const Mount& mount : mountsOf(source)) unmount(mount, force);
  return force || mountsOf(source).empty();
}

}  // namespace coffer::helper
