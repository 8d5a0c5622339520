#include "native/helper/mount_table.h"

#include <fcntl.h>
#include <sys/mount.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "native/disk/mount_policy.h"

namespace coffer::helper {
namespace {

struct Mount {
  std::string id;
  std::filesystem::path point;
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

// Newest first.
std::vector<Mount> mountsOf(const std::string& source) {
  std::vector<Mount> mounts;
  std::ifstream table("/proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    const auto fields = split(line, ' ');
    const auto dash = std::ranges::find(fields, "-");
    if (fields.end() - dash < 3 || dash[2] != source) continue;
    // Any user can make a FUSE mount that gives a device as its source.
    if (source.starts_with('/') && (dash[1] == "fuse" || dash[1].starts_with("fuse."))) continue;
    mounts.insert(mounts.begin(), {fields[0], unescape(fields[4])});
  }
  return mounts;
}

// From /proc, because root may not stat another user's FUSE mount.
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

}  // namespace

bool isMountOf(const Fd& file, const std::string& source) {
  return std::ranges::count(mountsOf(source), mountIdOf(file), &Mount::id) > 0;
}

bool unmountAll(const std::string& source, bool force) {
  for (const Mount& mount : mountsOf(source)) unmount(mount, force);
  return force || mountsOf(source).empty();
}

}  // namespace coffer::helper
