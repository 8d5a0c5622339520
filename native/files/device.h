// The decrypted disk, as a filesystem program sees it. Coffer keeps the keys and answers reads and writes over a
// socket, so code that parses an untrusted filesystem never shares a process with a key.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <map>

#include "native/files/wire.h"

namespace coffer {

// A write-back cache in front of that socket. Its methods throw a std::system_error with the disk's errno.
class Device {
 public:
  Device(int socket, uint64_t size) : channel_(socket, socket), size_(size) {}

  uint64_t size() const { return size_; }
  void read(void* into, uint64_t length, uint64_t offset);
  void write(const void* from, uint64_t length, uint64_t offset);
  // Returns once Coffer has every earlier write.
  void writeBack();
  // Drops what the cache has of whole sectors that Coffer is about to write by itself.
  void forget(uint64_t length, uint64_t offset);

 private:
  static constexpr uint64_t kSectorBytes = 512;
  static constexpr uint64_t kPageSectors = 128;
  static constexpr uint64_t kPageBytes = kPageSectors * kSectorBytes;
  static constexpr size_t kMostPages = 256;

  struct Page {
    std::array<char, kPageBytes> bytes;
    std::bitset<kPageSectors> valid;
    std::bitset<kPageSectors> dirty;
  };

  template <typename Visit>
  void forEachPage(uint64_t length, uint64_t offset, Visit visit);
  void load(Page& page, uint64_t pageStart, uint64_t firstSector, uint64_t endSector);
  int fetch(Page& page, uint64_t pageStart, uint64_t firstSector, uint64_t endSector);
  Incoming ask(uint64_t length, uint64_t offset);

  Channel channel_;
  uint64_t size_;
  std::map<uint64_t, Page> pages_;
  bool hasDirtyPages_ = false;
};

}  // namespace coffer
