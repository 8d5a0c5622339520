#pragma once

#include <sys/types.h>

#include <span>
#include <string>
#include <vector>

namespace coffer::helper {

struct Outcome {
  bool succeeded;
  std::string output;
};

// Returns pointers to `words`, ending in a null pointer, as exec takes them.
std::vector<char*> pointersTo(std::span<const std::string> words);

// Starts a program from the system's own folders with no variables but those given. Refuses when it is not installed.
pid_t startSystemProgram(const std::string& name, std::vector<std::string> arguments, int input, int output,
                         std::vector<std::string> variables = {});
// Runs a program as startSystemProgram() does, waits for it, and returns the first 2 KiB of its output.
Outcome runSystemProgram(const std::string& name, std::vector<std::string> arguments,
                         std::vector<std::string> variables = {});

}  // namespace coffer::helper
