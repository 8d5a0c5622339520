#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>

#include "native/crypto/xts.h"
#include "native/disk/container.h"
#include "native/disk/host.h"

namespace coffer {

struct DiskLayout {
  uint64_t start = 0;           // Where the data area lies in the host.
  uint64_t size = 0;            // Its length.
  uint64_t firstUnit = 0;       // The XTS number of its first 512 bytes.
  uint64_t encryptedSize = 0;   // Bytes from here on are stored plain (unfinished system encryption).
  uint64_t protectedStart = 0;  // A hidden volume, in disk offsets; empty when nothing is protected.
  uint64_t protectedSize = 0;
  bool plainFirstUnit = false;  // Windows may leave a system partition's boot sector unencrypted.
  bool readOnly = false;
  bool allowDiscard = false;
};

// The decrypted view of a volume. Thread-safe; offsets and lengths need no alignment. Calls return 0 or an errno.
class Disk {
 public:
  // With no `cipher` the host is served as it is.
  Disk(std::unique_ptr<Host> host, std::shared_ptr<const XtsCascade> cipher, const DiskLayout& layout);

  int read(uint8_t* out, size_t bytes, uint64_t offset);
  // Encrypts in place to save a copy, so `data` is garbage afterwards.
  int write(uint8_t* data, size_t bytes, uint64_t offset);
  int writeZeros(uint64_t bytes, uint64_t offset);
  int discard(uint64_t bytes, uint64_t offset);
  int flush();
  // Flushes like flush(), but does not wait for a deleted container to be copied. The main thread uses this, because it
  // is the thread that has to start that copy.
  int flushHost();
  // Checks a write without making it, so that one that arrives in pieces can be refused whole. Returns 0, EROFS,
  // ENOSPC, or EPERM once any write has touched the protected hidden volume.
  int admitWrite(uint64_t bytes, uint64_t offset);

  const DiskLayout& layout() const { return layout_; }
  // Null unless the host is the file under a mounted volume.
  Container* container() const { return dynamic_cast<Container*>(host_.get()); }

  std::atomic<uint64_t> bytesRead{0};
  std::atomic<uint64_t> bytesWritten{0};
  std::atomic<bool> damagePrevented{false};
  std::atomic<int> hostError{0};  // The host's latest failure.

 private:
  int readUnits(uint8_t* out, size_t bytes, uint64_t offset);
  int writeUnits(uint8_t* scratch, const uint8_t* plain, size_t bytes, uint64_t offset);
  int patchUnit(const uint8_t* data, size_t bytes, uint64_t offset);
  // The part of a range that is stored encrypted, as offsets into the range.
  std::pair<size_t, size_t> encryptedPart(size_t bytes, uint64_t offset) const;
  void wrote(uint64_t bytes, uint64_t offset);
  int hostFailed(int code);

  std::unique_ptr<Host> host_;
  std::shared_ptr<const XtsCascade> cipher_;
  DiskLayout layout_;
  std::mutex patching_;
  std::atomic<int> flushError_{0};
  std::atomic<uint64_t> writtenAtLastEviction_{0};
};

}  // namespace coffer
