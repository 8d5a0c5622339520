#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

// A volume's processes live in a systemd scope of their own, where sleep, logout and the memory limit of whoever
// writes to the volume do not reach them. Without systemd these functions do nothing.
namespace coffer::helper {

// When the scope is stopped at shutdown.
struct StopOrder {
  // After the system's services too, and not only after the users' sessions.
  bool late;
  // The volume's own mount, if the scope is to outlast it.
  std::string follows;
  // Units that must still be there, such as the mount that holds the container.
  std::vector<std::string> needs;
};

void enterNewScope(const std::string& tag, const StopOrder& order);
// Joins `process`, if that is in such a scope.
void joinScopeOf(pid_t process);
// Brings `process` here, if this is such a scope.
void bringIntoScope(pid_t process);

}  // namespace coffer::helper
