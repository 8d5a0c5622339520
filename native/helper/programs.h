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

// The list that exec takes.
std::vector<char*> pointersTo(std::span<const std::string> words);

// Starts a program from the system's own folders with no variables but those given. Refuses when it is not installed.
pid_t startSystemProgram(const std::string& name, std::vector<std::string> arguments, int input, int output,
                         std::vector<std::string> variables = {});
Outcome runSystemProgram(const std::string& name, std::vector<std::string> arguments,
                         std::vector<std::string> variables = {});

}  // namespace coffer::helper
