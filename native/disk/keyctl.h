#pragma once

// The headers of Linux 4.18, against which a release is built, name a field `private`.
#define private private_key  // NOLINT(readability-identifier-naming,clang-diagnostic-keyword-macro)
#include <linux/keyctl.h>
#undef private
