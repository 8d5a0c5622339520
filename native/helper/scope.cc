#include "native/helper/scope.h"

#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "native/helper/programs.h"
#include "native/helper/protocol.h"

namespace coffer::helper {
namespace {

// Lines of the form number:controllers:path, one for each hierarchy.
std::vector<std::string> groupsOf(pid_t process) {
  std::vector<std::string> lines;
  std::ifstream file("/proc/" + std::to_string(process) + "/cgroup");
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

bool isVolumeScope(const std::string& group) {
  const std::vector<std::string> fields = split(group, ':');
  return fields.size() == 3 && fields[2].starts_with("/system.slice/coffer-") && fields[2].ends_with(".scope");
}

std::string hierarchyFolder(const std::string& controllers) {
  if (!controllers.empty()) return "/sys/fs/cgroup/" + controllers.substr(controllers.find('=') + 1);
  return access("/sys/fs/cgroup/cgroup.procs", F_OK) == 0 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/unified";
}

void moveBeside(pid_t member, pid_t process) {
  const std::vector<std::string> groups = groupsOf(member);
  if (std::ranges::none_of(groups, isVolumeScope)) return;
  for (const std::string& group : groups) {
    const std::vector<std::string> fields = split(group, ':');
    if (fields.size() != 3) continue;
    std::ofstream(hierarchyFolder(fields[1]) + fields[2] + "/cgroup.procs", std::ios::in) << process;
  }
}

std::string quotedUnit(const std::string& unit) {
  std::string quoted;
  for (const char c : unit) {
    const bool plain = isalnum(static_cast<unsigned char>(c)) != 0;
    if (!plain && std::string_view("-_.:\\").find(c) == std::string_view::npos) refuseMalformed("bad unit");
    quoted.append(c == '\\' ? 2 : 1, c);
  }
  return quoted;
}

std::vector<std::string> propertiesOf(const StopOrder& order) {
  // Every process in a scope gets its signal. Drivers ignore this one, and so last until their server is done.
  std::vector<std::string> properties{"KillSignal=SIGURG", "TimeoutStopSec=30min",
                                      "Before=systemd-user-sessions.service"};
  if (order.late) properties.emplace_back("Before=local-fs.target");
  if (order.follows.ends_with(".mount")) properties.push_back("Before=" + quotedUnit(order.follows));
  for (const std::string& unit : order.needs) properties.push_back("After=" + quotedUnit(unit));
  return properties;
}

}  // namespace

// systemd-run reaches systemd even before the system bus is up, but puts only a new program into a scope. So `cat`
// holds the place, and its echo says that the scope is there.
void enterNewScope(const std::string& tag, const StopOrder& order) {
  std::vector<std::string> arguments{"--scope",        "--quiet",       "--collect",
                                     "--slice=system", "--unit=" + tag, "--description=Coffer volume"};
  for (const std::string& property : propertiesOf(order)) arguments.push_back("--property=" + property);
  arguments.emplace_back("/bin/cat");
  if (access("/run/systemd/system", F_OK) != 0) return;

  int ends[2];
  check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "socketpair");
  Fd ours(ends[0]), theirs(ends[1]);
  const pid_t placeholder = startSystemProgram("systemd-run", arguments, theirs.get(), theirs.get());
  theirs.reset();
  char echo = 0;
  send(ours.get(), &echo, 1, MSG_NOSIGNAL);
  TEMP_FAILURE_RETRY(read(ours.get(), &echo, 1));
  joinScopeOf(placeholder);
  ours.reset();
  TEMP_FAILURE_RETRY(waitpid(placeholder, nullptr, 0));
}

void joinScopeOf(pid_t process) { moveBeside(process, getpid()); }

void bringIntoScope(pid_t process) { moveBeside(getpid(), process); }

}  // namespace coffer::helper
