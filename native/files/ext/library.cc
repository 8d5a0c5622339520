#include "native/files/ext/library.h"

#include <cmath>
#include <cstring>

#include "native/disk/posix.h"

namespace coffer {
namespace {

constexpr uint32_t kPermissionBits = 07777;

// The library gives its I/O manager nothing but a name with which to find the device.
Device* theDevice = nullptr;
struct_io_manager manager{};

// Runs a transfer for the library, which is written in C and cannot pass an exception on. A negative count is in bytes.
template <typename Transfer>
errcode_t transferBlocks(io_channel channel, unsigned long long block, int count, Transfer transfer) {
  const auto blockBytes = static_cast<uint64_t>(channel->block_size);
  try {
    transfer(count < 0 ? static_cast<uint64_t>(-count) : count * blockBytes, block * blockBytes);
    return 0;
  } catch (const std::system_error& error) {
    return error.code().value();
  }
}

errcode_t readBlocks(io_channel channel, unsigned long long block, int count, void* into) {
  return transferBlocks(channel, block, count,
                        [&](uint64_t length, uint64_t offset) { theDevice->read(into, length, offset); });
}

errcode_t writeBlocks(io_channel channel, unsigned long long block, int count, const void* from) {
  return transferBlocks(channel, block, count,
                        [&](uint64_t length, uint64_t offset) { theDevice->write(from, length, offset); });
}

io_manager deviceManager() {
  manager.magic = EXT2_ET_MAGIC_IO_MANAGER;
  manager.name = "coffer";
  manager.open = [](const char*, int, io_channel* opened) -> errcode_t {
    static struct_io_channel channel{};
    channel.magic = EXT2_ET_MAGIC_IO_CHANNEL;
    channel.manager = &manager;
    channel.block_size = EXT2_MIN_BLOCK_SIZE;
    *opened = &channel;
    return 0;
  };
  manager.close = [](io_channel) -> errcode_t { return 0; };
  manager.flush = manager.close;
  manager.set_blksize = [](io_channel channel, int size) -> errcode_t {
    channel->block_size = size;
    return 0;
  };
  manager.read_blk64 = readBlocks;
  manager.write_blk64 = writeBlocks;
  manager.read_blk = [](io_channel channel, unsigned long block, int count, void* into) {
    return readBlocks(channel, block, count, into);
  };
  manager.write_blk = [](io_channel channel, unsigned long block, int count, const void* from) {
    return writeBlocks(channel, block, count, from);
  };
  return &manager;
}

// The extra field has the nanoseconds above two bits that lengthen the signed seconds.
double millisecondsOf(uint32_t seconds, uint32_t extra) {
  const int64_t whole = static_cast<int32_t>(seconds) + (static_cast<int64_t>(extra & EXT4_EPOCH_MASK) << 32);
  return static_cast<double>(whole) * 1e3 + static_cast<double>(extra >> EXT4_EPOCH_BITS) / 1e6;
}

}  // namespace

void checkExt(errcode_t code) {
  if (code == 0) return;
  if (code < EXT2_ET_BASE) throwErrno("ext", static_cast<int>(code));
  const bool isFull =
      code == EXT2_ET_BLOCK_ALLOC_FAIL || code == EXT2_ET_INODE_ALLOC_FAIL || code == EXT2_ET_DIR_NO_SPACE;
  throwErrno(error_message(code), isFull ? ENOSPC : EIO);
}

ext2_filsys openExt(Device& device, const OpenOptions& options) {
  initialize_ext2_error_table();
  theDevice = &device;
  // The descriptors' backups change only with the layout, which stays as it is.
  const int flags = EXT2_FLAG_64BITS | EXT2_FLAG_MASTER_SB_ONLY | EXT2_FLAG_SKIP_MMP;
  ext2_filsys fs = nullptr;
  checkExt(ext2fs_open2("volume", nullptr, flags | (options.writable ? EXT2_FLAG_RW : 0),
                        static_cast<int>(options.superblock), options.blockBytes, deviceManager(), &fs));
  if (!options.writable) return fs;
  // The library leaves the upkeep of these to its caller.
  if (ext2fs_has_feature_quota(fs->super) || ext2fs_has_feature_casefold(fs->super)) {
    throwErrno("quotas or case folding", EOPNOTSUPP);
  }
  checkExt(ext2fs_read_bitmaps(fs));
  return fs;
}

Inode::Inode(ext2_filsys fs, FileId id) : fs_(fs), number_(static_cast<ext2_ino_t>(id)) {
  checkExt(ext2fs_read_inode_full(fs_, number_, get(), sizeof fields_));
}

Kind Inode::kind() const {
  if (LINUX_S_ISREG(fields_.i_mode)) return Kind::kFile;
  if (LINUX_S_ISDIR(fields_.i_mode)) return Kind::kFolder;
  if (LINUX_S_ISLNK(fields_.i_mode)) return Kind::kLink;
  return fields_.i_mode == 0 ? Kind::kUnreadable : Kind::kSpecial;
}

bool Inode::hasFineTimes() const {
  return EXT2_GOOD_OLD_INODE_SIZE + fields_.i_extra_isize >= static_cast<int>(offsetof(ext2_inode_large, i_crtime));
}

// Where the file starts, if one written extent in the inode itself holds all of it. Otherwise 0.
uint64_t Inode::soleExtentOffset() const {
  if (kind() != Kind::kFile || !(fields_.i_flags & EXT4_EXTENTS_FL)) return 0;
  struct {
    ext3_extent_header header;
    ext3_extent extent;
  } tree{};
  std::memcpy(&tree, fields_.i_block, sizeof tree);
  const uint64_t blockCount = ext2fs_le16_to_cpu(tree.extent.ee_len);
  const bool isSole = ext2fs_le16_to_cpu(tree.header.eh_magic) == EXT3_EXT_MAGIC && tree.header.eh_depth == 0 &&
                      ext2fs_le16_to_cpu(tree.header.eh_entries) == 1 && tree.extent.ee_block == 0;
  if (!isSole || blockCount > EXT_INIT_MAX_LEN || blockCount * fs_->blocksize < size()) return 0;
  const uint64_t high = ext2fs_le16_to_cpu(tree.extent.ee_start_hi);
  return (high << 32 | ext2fs_le32_to_cpu(tree.extent.ee_start)) * fs_->blocksize;
}

Entry Inode::describe(std::string name) const {
  const bool isFine = hasFineTimes();
  const Attributes attributes{millisecondsOf(fields_.i_mtime, isFine ? fields_.i_mtime_extra : 0),
                              fields_.i_mode & kPermissionBits, inode_uid(fields_), inode_gid(fields_)};
  const double changed = millisecondsOf(fields_.i_ctime, isFine ? fields_.i_ctime_extra : 0);
  // The kernel's own encryption has keys that Coffer does not know.
  const Kind readable = fields_.i_flags & EXT4_ENCRYPT_FL ? Kind::kUnreadable : kind();
  return {std::move(name), number_, readable, size(), fields_.i_links_count, changed, attributes, soleExtentOffset()};
}

void Inode::setAttributes(const Attributes& attributes) {
  const auto seconds = static_cast<int64_t>(std::floor(attributes.modified / 1e3));
  const auto nanoseconds = static_cast<uint32_t>((attributes.modified - static_cast<double>(seconds) * 1e3) * 1e6);
  fields_.i_mtime = static_cast<uint32_t>(seconds);
  if (hasFineTimes()) {
    const auto epoch = static_cast<uint32_t>((seconds - static_cast<int32_t>(seconds)) >> 32) & EXT4_EPOCH_MASK;
    fields_.i_mtime_extra = nanoseconds << EXT4_EPOCH_BITS | epoch;
  }
  fields_.i_ctime = static_cast<uint32_t>(time(nullptr));
  fields_.i_mode = (fields_.i_mode & LINUX_S_IFMT) | (attributes.mode & kPermissionBits);
  fields_.i_uid = attributes.owner;
  fields_.i_gid = attributes.group;
  ext2fs_set_i_uid_high(fields_, attributes.owner >> 16);
  ext2fs_set_i_gid_high(fields_, attributes.group >> 16);
}

void Inode::store() {
  // Extended attributes and inline data lie behind the fields, and the library keeps what a shorter write leaves out.
  const int known = std::min<int>(EXT2_GOOD_OLD_INODE_SIZE + fields_.i_extra_isize, sizeof fields_);
  checkExt(ext2fs_write_inode_full(fs_, number_, get(), known));
}

}  // namespace coffer
