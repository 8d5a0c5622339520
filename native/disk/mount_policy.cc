#include "native/disk/mount_policy.h"

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "native/disk/glibc.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kSystemTrees =
    "/bin /boot /dev /efi /etc /lib /lib32 /lib64 /libx32 /opt /proc /run /sbin "
    "/snap /sys /usr /var /nix";
constexpr std::string_view kOpenTrees = "/dev/shm /run/coffer /run/media /run/user /var/home /var/mnt /var/tmp";
constexpr std::string_view kSystemFolders = "/ /home /media /root /srv /tmp";
constexpr std::string_view kDriverOptions =
    "acl noacl user_xattr discard nodiscard errors commit data barrier nobarrier noload norecovery nouuid uid gid "
    "umask "
    "fmask dmask iocharset codepage utf8 shortname flush tz time_offset showexec windows_names hide_dot_files "
    "remove_hiberfile big_writes prealloc compress compress-force subvol subvolid autodefrag ssd nossd grow "
    "init_itable noinit_itable keep_last_dots allow_other allow_utime quiet mode dmode";

bool isWithin(const std::string& path, const std::string& folder) {
  return path == folder || path.starts_with(folder + "/");
}

bool isSystemDirectory(const std::string& path) {
  const auto inside = [&](const std::string& tree) { return path.starts_with(tree + "/"); };
  if (std::ranges::any_of(split(kOpenTrees, ' '), inside)) return false;
  return listed(kSystemFolders, path) ||
         std::ranges::any_of(split(kSystemTrees, ' '), [&](const std::string& tree) { return isWithin(path, tree); });
}

// Whether `path` is an empty folder under /opt, /var or /run, where services keep their data.
bool isEmptyDataFolder(const std::string& path) {
  std::error_code error;
  const bool placed = path.starts_with("/opt/") || path.starts_with("/var/") || path.starts_with("/run/");
  return placed && fs::is_empty(path, error);
}

// Administrators make empty folders such as /mnt/work for people to mount on.
bool isSharedMountPoint(const fs::path& path, const struct stat& status) {
  std::error_code error;
  const bool placed = isWithin(path, "/mnt") || path.parent_path() == "/media";
  return placed && status.st_uid == 0 && (status.st_mode & S_IROTH) != 0 && fs::is_empty(path, error);
}

}  // namespace

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find(separator, start), text.size());
    parts.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

bool listed(std::string_view list, const std::string& word) { return std::ranges::count(split(list, ' '), word) > 0; }

std::string checkMountDirectory(int directory, uid_t user, const std::string& searchPath) {
  std::string path = fs::read_symlink("/proc/self/fd/" + std::to_string(directory));
  const bool isProtected = isSystemDirectory(path) && (user != 0 || !isEmptyDataFolder(path));
  if (!path.starts_with('/') || isProtected) throw Refusal("directory-protected", path);
  struct statx extended {};
  check(statx(directory, "", AT_EMPTY_PATH, 0, &extended), "statx");
  if ((extended.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0) throw Refusal("directory-in-use", path);
  struct stat status {};
  check(fstat(directory, &status), "stat");
  if (!S_ISDIR(status.st_mode)) throw Refusal("not-a-directory", path);
  if (user != 0 && status.st_uid != user && !isSharedMountPoint(path, status)) {
    throw Refusal("directory-protected", path);
  }
  for (const std::string& entry : split(searchPath, ':')) {
    std::error_code error;
    if (entry.starts_with('/') && isWithin(fs::weakly_canonical(entry, error), path)) {
      throw Refusal("directory-on-path", path);
    }
  }
  return path;
}

MountOptions parseMountOptions(const std::string& options) {
  static const std::map<std::string, unsigned long> kFlags = {{"ro", MS_RDONLY},
                                                              {"noexec", MS_NOEXEC},
                                                              {"noatime", MS_NOATIME},
                                                              {"nodiratime", MS_NODIRATIME},
                                                              {"relatime", MS_RELATIME},
                                                              {"strictatime", MS_STRICTATIME},
                                                              {"lazytime", MS_LAZYTIME},
                                                              {"sync", MS_SYNCHRONOUS},
                                                              {"dirsync", MS_DIRSYNC},
                                                              {"nosuid", 0},
                                                              {"nodev", 0},
                                                              {"defaults", 0},
                                                              {"rw", 0},
                                                              {"exec", 0},
                                                              {"async", 0},
                                                              {"", 0}};
  const auto isPlain = [](unsigned char c) {
    return isalnum(c) != 0 || std::string_view("_-=:.@/").find(static_cast<char>(c)) != std::string_view::npos;
  };
  MountOptions parsed{MS_NOSUID | MS_NODEV, ""};
  for (const std::string& option : split(options, ',')) {
    if (const auto flag = kFlags.find(option); flag != kFlags.end()) {
      parsed.flags |= flag->second;
    } else if (listed(kDriverOptions, option.substr(0, option.find('='))) && std::ranges::all_of(option, isPlain) &&
               option != "errors=panic") {
      parsed.data += "," + option;
    } else {
      throw Refusal("option-refused", option);
    }
  }
  return parsed;
}

}  // namespace coffer
