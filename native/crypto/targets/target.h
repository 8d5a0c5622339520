#pragma once

#include <string_view>

#include "native/crypto/kernels.h"

// Each architecture's targets.h describes its processors to cpu.cc in these terms.
namespace coffer {

using Features = unsigned;

// A class of processor, as COFFER_CPU names it.
struct Path {
  std::string_view name;
  Features features;
};

struct Target {
  const Kernels* kernels;
  Features needs;
};

}  // namespace coffer
