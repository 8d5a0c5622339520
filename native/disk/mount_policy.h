#pragma once

#include <sys/types.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// Decides where a volume may be mounted, and with which options. The root helper enforces these rules, and mounts that
// need no helper follow them too.
namespace coffer {

// `code` is one of core's error codes, and what() is the detail that its message names.
struct Refusal : std::runtime_error {
  Refusal(const char* errorCode, const std::string& detail) : std::runtime_error(detail), code(errorCode) {}
  const char* code;
};

std::vector<std::string> split(std::string_view text, char separator);
// Whether `word` is in `list`, whose words are separated by spaces.
bool listed(std::string_view list, const std::string& word);

// Checks that `user` may mount on the open `directory`, and returns its real path. `searchPath` is the user's PATH, or
// empty to permit a folder on it. Throws a Refusal: directory-protected, directory-in-use, not-a-directory or
// directory-on-path.
std::string checkMountDirectory(int directory, uid_t user, const std::string& searchPath);

struct MountOptions {
  unsigned long flags = 0;
  std::string data;  // For the driver: each option with a comma before it.
};

// Splits options into mount flags and driver options, and adds nosuid and nodev. Throws the Refusal option-refused for
// any option that is not known to be safe, such as journal_path or device, which reach outside the volume.
MountOptions parseMountOptions(const std::string& options, uid_t user);

}  // namespace coffer
