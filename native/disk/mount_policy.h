#pragma once

#include <sys/types.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// Where a volume may be mounted, and with which options. The helper enforces this; mounting without it asks too.
namespace coffer {

// `code` is one of core's error codes, and what() is the detail that its message names.
struct Refusal : std::runtime_error {
  Refusal(const char* errorCode, const std::string& detail) : std::runtime_error(detail), code(errorCode) {}
  const char* code;
};

std::vector<std::string> split(std::string_view text, char separator);
// `list` is words with spaces between them.
bool listed(std::string_view list, const std::string& word);

// Returns the real path of the open `directory`. `searchPath` is the user's PATH, or empty to permit a folder on it.
std::string checkMountDirectory(int directory, uid_t user, const std::string& searchPath);

struct MountOptions {
  unsigned long flags = 0;
  std::string data;  // For the driver: each option with a comma before it.
};

// Lets through only options that cannot reach outside the volume, as journal_path or device would.
MountOptions parseMountOptions(const std::string& options);

}  // namespace coffer
