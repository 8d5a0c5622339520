#include "native/helper/drive_folder.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/fsuid.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace coffer::helper {
namespace {

void checkDrive(const std::string& drive) {
  const bool letter = drive.size() == 1 && drive[0] >= 'A' && drive[0] <= 'Z';
  const bool number = drive.size() == 2 && drive.find_first_not_of("0123456789") == std::string::npos;
  if (!letter && !number && !isVeraCryptName(drive)) refuseMalformed("bad drive");
}

std::string userName(const Caller& caller) {
  const passwd* entry = getpwuid(caller.uid);
  const std::string name = entry != nullptr ? entry->pw_name : "";
  return name.empty() || name[0] == '.' || name.find('/') != std::string::npos ? std::to_string(caller.uid) : name;
}

Fd openFolder(int parent, const std::string& name) {
  return Fd(openat(parent, name.c_str(), O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

// /media itself is a link on some systems.
Fd openMedia() { return Fd(open("/media", O_PATH | O_DIRECTORY | O_CLOEXEC)); }

// Made as the caller's from the start, since a later chown could be aimed at a folder that was swapped in meanwhile.
Fd makePrivateFolder(const Caller& caller, int parent, const std::string& name) {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  __user_cap_data_struct capabilities[2];
  check(syscall(SYS_capget, &header, capabilities), "capget");
  setfsgid(caller.gid);
  setfsuid(caller.uid);
  syscall(SYS_capset, &header, capabilities);  // setfsuid dropped the right to write in root's folders.
  const int error = mkdirat(parent, name.c_str(), 0700) == 0 ? 0 : errno;
  setfsuid(0);
  setfsgid(0);
  if (error != 0 && error != EEXIST) throwErrno("create " + name, error);
  Fd folder = openFolder(parent, name);
  if (!folder) throw Refusal("not-a-directory", name);
  return folder;
}

}  // namespace

bool isVeraCryptName(const std::string& name) {
  constexpr size_t kStem = sizeof "veracrypt" - 1;
  return name.starts_with("veracrypt") && name.size() > kStem && name.size() <= kStem + 2 &&
         name.find_first_not_of("0123456789", kStem) == std::string::npos;
}

Fd makeDriveFolder(const Caller& caller, const std::string& drive) {
  checkDrive(drive);
  mkdir("/media", 0755);
  if (isVeraCryptName(drive)) return makePrivateFolder(caller, openMedia().get(), drive);
  const Fd home = makePrivateFolder(caller, openMedia().get(), userName(caller));
  return makePrivateFolder(caller, home.get(), drive);
}

void removeDriveFolder(const Caller& caller, const std::string& drive) {
  checkDrive(drive);
  const Fd home = isVeraCryptName(drive) ? openMedia() : openFolder(openMedia().get(), userName(caller));
  if (home) unlinkat(home.get(), drive.c_str(), AT_REMOVEDIR);
}

}  // namespace coffer::helper
