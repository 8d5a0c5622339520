#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

// A volume's processes live in a systemd scope of their own, where sleep, logout and the memory limit of whoever
// writes to the volume do not reach them. Without systemd these functions do nothing.
namespace coffer::helper {

// When the scope is stopped at shutdown.
struct StopOrder {
  // Whether the scope is stopped after the system's services too, and not only after the users' sessions.
  bool late;
  // The volume's own mount, if the scope is to outlast it.
  std::string follows;
  // Units that must still be there, such as the mount that holds the container.
  std::vector<std::string> needs;
};

// Makes a scope named after `tag`, and moves this process into it. Throws a Refusal for a bad unit name.
void enterNewScope(const std::string& tag, const StopOrder& order);
// Moves this process into the scope of `process`, if that is a volume's scope.
void joinScopeOf(pid_t process);
// Moves `process` into this process's scope, if that is a volume's scope.
void bringIntoScope(pid_t process);

}  // namespace coffer::helper
