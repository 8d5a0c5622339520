#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "native/disk/posix.h"

namespace coffer {

// The file or device that stores a disk. Thread-safe. Calls return 0 or an errno, and pass every failure on at once.
class Host {
 public:
  explicit Host(Fd file) : file_(std::move(file)) {}
  virtual ~Host() = default;

  virtual int read(uint8_t* out, size_t bytes, uint64_t offset);
  virtual int write(const uint8_t* data, size_t bytes, uint64_t offset);
  virtual int punchHole(uint64_t bytes, uint64_t offset);
  virtual int flush();

  int fd() const { return file_.get(); }

 private:
  Fd file_;
};

}  // namespace coffer
