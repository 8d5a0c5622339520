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

// MS_NOSYMFOLLOW, which older headers lack.
constexpr unsigned long kNoSymlinkFollow = 256;

constexpr std::string_view kSystemTrees =
    "/bin /boot /dev /efi /etc /lib /lib32 /lib64 /libx32 /opt /proc /run /sbin "
    "/snap /sys /usr /var /nix";
constexpr std::string_view kOpenTrees = "/dev/shm /run/coffer /run/media /run/user /var/home /var/mnt /var/tmp";
constexpr std::string_view kSystemFolders = "/ /home /media /root /srv /tmp";
// The drivers' options that stay within the volume, by the first filesystem that has each.
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
constexpr std::string_view kDriverOptions[] = {
    // ext
    "acl auto_da_alloc barrier block_validity bsddf bsdgroups commit data data_err delalloc dioread_lock "
    "dioread_nolock discard errors grpid grpjquota grpquota i_version init_itable inlinecrypt inode_readahead_blks "
    "jqfmt journal_async_commit journal_checksum journal_ioprio max_batch_time max_dir_size_kb mb_optimize_scan "
    "min_batch_time minixdf no_prefetch_block_bitmaps noacl noauto_da_alloc nobarrier noblock_validity nodelalloc "
    "nodioread_nolock nodiscard nogrpid noinit_itable nojournal_checksum noload nombcache noquota norecovery nouid32 "
    "nouser_xattr nowarn_on_error prefetch_block_bitmaps prjquota quota resgid resuid sb stripe sysvgroups user_xattr "
    "usrjquota usrquota warn_on_error",
    // Btrfs
    "autodefrag clear_cache compress compress-force datacow datasum degraded flushoncommit grow max_inline "
    "metadata_ratio noautodefrag nodatacow nodatasum noflushoncommit nologreplay nospace_cache nossd nossd_spread "
    "notreelog rescan_uuid_tree rescue skip_balance space_cache ssd ssd_spread subvol subvolid thread_pool treelog "
    "usebackuproot user_subvol_rm_allowed",
    // XFS
    "allocsize attr2 filestreams gqnoenforce gquota ikeep inode32 inode64 largeio logbsize logbufs noalign noattr2 "
    "noikeep nolargeio nouuid pqnoenforce pquota qnoenforce sunit swalloc swidth uqnoenforce uquota wsync",
    // F2FS
    "active_logs alloc_mode atgc background_gc checkpoint_merge compress_algorithm compress_cache compress_chksum "
    "compress_extension compress_log_size compress_mode disable_ext_identify disable_roll_forward discard_unit "
    "extent_cache fastboot flush_merge fsync_mode gc_merge inline_data inline_dentry inline_xattr no_heap "
    "nocheckpoint_merge nocompress_extension noextent_cache noflush_merge nogc_merge noinline_data noinline_dentry "
    "noinline_xattr",
    // FAT and exFAT
    "allow_other allow_utime check codepage dmask dos1xfloppy flush fmask gid iocharset keep_last_dots nfs nocase "
    "nonumtail quiet rodir shortname showexec sys_immutable sys_tz time_offset tz uid umask uni_xlate usefree utf8 "
    "zero_size_dir",
    // ntfs3
    "force hide_dot_files nls noacsrules nohidden prealloc showmeta sparse windows_names",
    // ntfs-3g
    "addsecurids big_writes compression default_permissions delay_mtime efs_raw hide_hid_files ignore_case inherit "
    "locale max_read no_def_opts nocompression norecover permissions posix_nlink recover remove_hiberfile "
    "show_sys_files special_files staticgrps streams_interface",
    // UDF, ISO 9660, HFS+, JFS, NILFS and SquashFS
    "adinicb block bs cp creator decompose dmode integrity longad map mode noadinicb nodecompose nogc nointegrity "
    "nojoliet norock nostrict order overriderockperm session shortad threads type undelete unhide",
};
// NOLINTEND(bugprone-suspicious-missing-comma)
// These name a file for root to read, or choose the files' security labels.
constexpr std::string_view kRootOptions = "context defcontext fscontext rootcontext usermapping";

bool isWithin(const std::string& path, const std::string& folder) {
  return path == folder || path.starts_with(folder + "/");
}

bool isDriverOption(const std::string& option, uid_t user) {
  const auto isPlain = [](unsigned char c) {
    return isalnum(c) != 0 || std::string_view("_-=:.@/").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!std::ranges::all_of(option, isPlain) || option.ends_with("=panic")) return false;
  const std::string name = option.substr(0, option.find('='));
  if (listed(kRootOptions, name)) return user == 0;
  return std::ranges::any_of(kDriverOptions, [&](std::string_view names) { return listed(names, name); });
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

MountOptions parseMountOptions(const std::string& options, uid_t user) {
  static const std::map<std::string, unsigned long> kFlags = {{"ro", MS_RDONLY},
                                                              {"noexec", MS_NOEXEC},
                                                              {"noatime", MS_NOATIME},
                                                              {"nodiratime", MS_NODIRATIME},
                                                              {"relatime", MS_RELATIME},
                                                              {"strictatime", MS_STRICTATIME},
                                                              {"lazytime", MS_LAZYTIME},
                                                              {"sync", MS_SYNCHRONOUS},
                                                              {"dirsync", MS_DIRSYNC},
                                                              {"iversion", MS_I_VERSION},
                                                              {"nosymfollow", kNoSymlinkFollow},
                                                              {"nosuid", 0},
                                                              {"nodev", 0},
                                                              {"defaults", 0},
                                                              {"rw", 0},
                                                              {"exec", 0},
                                                              {"async", 0},
                                                              {"", 0}};
  MountOptions parsed{MS_NOSUID | MS_NODEV, ""};
  for (const std::string& option : split(options, ',')) {
    if (const auto flag = kFlags.find(option); flag != kFlags.end()) {
      parsed.flags |= flag->second;
    } else if (isDriverOption(option, user)) {
      parsed.data += "," + option;
    } else {
      throw Refusal("option-refused", option);
    }
  }
  return parsed;
}

}  // namespace coffer
