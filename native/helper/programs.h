#pragma once

#include <string>
#include <vector>

namespace coffer::helper {

struct Outcome {
  bool succeeded;
  std::string output;
};

// Runs a program from the system's own folders with an empty environment. Refuses when it is not installed.
Outcome runSystemProgram(const std::string& name, std::vector<std::string> arguments);

}  // namespace coffer::helper
