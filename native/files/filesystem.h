// What a filesystem program can do. serve.cc offers it to Coffer, and ext/ and ntfs/ each implement it over a library.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "native/disk/posix.h"
#include "native/files/device.h"

namespace coffer {

// The number of an inode, or of a record in NTFS's file table.
using FileId = uint64_t;

enum class Kind : uint8_t { kFile, kFolder, kLink, kSpecial, kUnreadable };

// Times are in milliseconds since 1970. NTFS ignores the mode and the owners.
struct Attributes {
  double modified = 0;
  uint32_t mode = 0;
  uint32_t owner = 0;
  uint32_t group = 0;
};

struct Entry {
  std::string name;
  FileId id = 0;
  Kind kind = Kind::kUnreadable;
  uint64_t size = 0;
  uint32_t links = 0;
  double changed = 0;
  Attributes attributes;
  // Where the file starts on the disk if all of it lies together, and otherwise 0. That saves a call of `locate`.
  uint64_t diskOffset = 0;
};

struct Listing {
  std::vector<Entry> entries;
  // Part of the folder is damaged, so entries may be missing.
  bool incomplete = false;
};

// Bytes of a file that lie together on the disk.
struct Extent {
  uint64_t fileOffset;
  uint64_t diskOffset;
  uint64_t size;
};

struct Space {
  uint64_t blockBytes;
  uint64_t freeBytes;
  uint64_t freeFiles;
  // How much the filesystem has to grow to hold one more file. It is 0 where that number has no limit.
  uint64_t bytesPerFile;
};

// A name in a folder.
struct Place {
  FileId folder;
  std::string name;
};

// Methods throw a std::system_error. After a change has failed, the caller discards all that was written.
class Filesystem {
 public:
  virtual ~Filesystem() = default;

  virtual Entry root() = 0;
  // Whether `extend` works on every new file.
  virtual bool hasExtents() { return false; }
  virtual Listing list(FileId folder) = 0;
  virtual std::string read(FileId file, uint64_t offset, uint64_t length) = 0;
  virtual std::string readLink(FileId link) = 0;
  virtual Space space() = 0;
  // Says where part of a file lies, so that Coffer can read it directly. What no extent covers reads as zeros. Returns
  // nothing for a file that only `read` can read.
  virtual std::optional<std::vector<Extent>> locate(FileId, uint64_t, uint64_t) { return std::nullopt; }

  // `contents` is the start of a file, or the target of a link. The name must not be taken.
  virtual FileId create(const Place& place, Kind kind, const Attributes& attributes, std::string_view contents) = 0;
  virtual void append(FileId file, std::string_view bytes) = 0;
  // Lengthens a file by whole blocks that Coffer then fills. Its size must be a whole number of blocks.
  virtual std::vector<Extent> extend(FileId, uint64_t) { throwErrno("extend", EOPNOTSUPP); }
  virtual void setAttributes(FileId id, const Attributes& attributes) = 0;
  virtual void link(FileId file, const Place& place) = 0;
  virtual void move(FileId id, const Place& from, const Place& to) = 0;
  // A folder must be empty.
  virtual void remove(FileId id, const Place& place) = 0;
  // Writes all changes to the device. No call may follow.
  virtual void close() = 0;
};

struct OpenOptions {
  bool writable;
  // For ext: the backup superblock to use and the size of a block, or 0 for the primary one.
  uint32_t superblock;
  uint32_t blockBytes;
};

// Each program defines this for its own filesystem.
std::unique_ptr<Filesystem> openFilesystem(Device& device, const OpenOptions& options);

}  // namespace coffer
