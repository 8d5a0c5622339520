// coffer-ext: the files of ext2, ext3 and ext4, through libext2fs.
#include <algorithm>
#include <climits>

#include "native/disk/posix.h"
#include "native/files/ext/folders.h"

namespace coffer {
namespace {

// An open file. Closing it this way ignores errors, so a writer flushes first.
using File = std::unique_ptr<ext2_file, errcode_t (*)(ext2_file_t)>;
using ExtentHandle = std::unique_ptr<ext2_extent_handle, void (*)(ext2_extent_handle_t)>;

class Ext final : public Filesystem {
 public:
  Ext(Device& device, const OpenOptions& options) : device_(device), fs_(openExt(device, options)) {}

  Entry root() override { return Inode(fs_, EXT2_ROOT_INO).describe(""); }

  bool hasExtents() override { return ext2fs_has_feature_extents(fs_->super); }

  Listing list(FileId folder) override { return listFolder(fs_, folder); }

  std::string read(FileId id, uint64_t offset, uint64_t length) override {
    const File file = openAt(id, offset, 0);
    std::string bytes(length, '\0');
    unsigned count = 0;
    checkExt(ext2fs_file_read(file.get(), bytes.data(), bytes.size(), &count));
    return bytes;
  }

  std::string readLink(FileId id) override {
    Inode link(fs_, id);
    if (link.size() >= PATH_MAX) throwErrno("link", EIO);
    if (!ext2fs_is_fast_symlink(link.get())) return read(id, 0, link.size());
    return {reinterpret_cast<const char*>(link->i_block), link.size()};
  }

  Space space() override {
    const uint64_t blockBytes = fs_->blocksize;
    return {blockBytes, ext2fs_free_blocks_count(fs_->super) * blockBytes, fs_->super->s_free_inodes_count,
            blockBytes * fs_->super->s_blocks_per_group / fs_->super->s_inodes_per_group};
  }

  std::optional<std::vector<Extent>> locate(FileId id, uint64_t offset, uint64_t length) override {
    Inode file(fs_, id);
    if (!(file->i_flags & EXT4_EXTENTS_FL)) return std::nullopt;
    return extentsOf(file, offset, offset + length);
  }

  FileId create(const Place& place, Kind kind, const Attributes& attributes, std::string_view contents) override {
    const auto parent = static_cast<ext2_ino_t>(place.folder);
    ext2_ino_t number = 0;
    checkExt(ext2fs_new_inode(fs_, parent, 0, nullptr, &number));
    if (kind == Kind::kFolder) {
      makeFolder(parent, number);
    } else if (kind == Kind::kLink) {
      checkExt(ext2fs_symlink(fs_, parent, number, nullptr, std::string(contents).c_str()));
    } else {
      makeFile(number);
      append(number, contents);
    }
    addName(fs_, place, number, kind);
    setAttributes(number, attributes);
    return number;
  }

  void append(FileId id, std::string_view bytes) override {
    if (bytes.empty()) return;
    const File file = openAt(id, Inode(fs_, id).size(), EXT2_FILE_WRITE);
    checkExt(ext2fs_file_write(file.get(), bytes.data(), bytes.size(), nullptr));
    checkExt(ext2fs_file_flush(file.get()));
  }

  std::vector<Extent> extend(FileId id, uint64_t length) override {
    Inode file(fs_, id);
    const uint64_t start = file.size();
    if (!(file->i_flags & EXT4_EXTENTS_FL) || start % fs_->blocksize != 0) throwErrno("extend", EINVAL);
    const uint64_t end = start + length;
    const blk64_t blockCount = (length + fs_->blocksize - 1) / fs_->blocksize;
    checkExt(ext2fs_inode_size_set(fs_, file.get(), static_cast<ext2_off64_t>(end)));
    const errcode_t result = ext2fs_fallocate(fs_, EXT2_FALLOCATE_FORCE_INIT | EXT2_FALLOCATE_INIT_BEYOND_EOF,
                                              file.number(), file.get(), ~0ULL, start / fs_->blocksize, blockCount);
    file.store();
    checkExt(result);
    std::vector<Extent> extents = extentsOf(file, start, start + blockCount * fs_->blocksize);
    for (const Extent& extent : extents) device_.forget(extent.size, extent.diskOffset);
    return extents;
  }

  void setAttributes(FileId id, const Attributes& attributes) override {
    Inode inode(fs_, id);
    inode.setAttributes(attributes);
    inode.store();
  }

  void link(FileId id, const Place& place) override {
    Inode file(fs_, id);
    if (file->i_links_count >= EXT2_LINK_MAX) throwErrno("link", EMLINK);
    addName(fs_, place, file.number(), file.kind());
    file->i_links_count++;
    file.store();
  }

  void move(FileId id, const Place& from, const Place& to) override {
    const Inode inode(fs_, id);
    addName(fs_, to, inode.number(), inode.kind());
    removeName(from);
    if (inode.kind() != Kind::kFolder) return;
    setParent(fs_, inode.number(), static_cast<ext2_ino_t>(to.folder));
    countSubfolders(Inode(fs_, from.folder), -1);
    countSubfolders(Inode(fs_, to.folder), 1);
  }

  void remove(FileId id, const Place& place) override {
    removeName(place);
    Inode inode(fs_, id);
    const bool isFolder = inode.kind() == Kind::kFolder;
    if (isFolder) countSubfolders(Inode(fs_, place.folder), -1);
    inode->i_links_count = isFolder ? 0 : inode->i_links_count - 1;
    inode.store();
    if (inode->i_links_count == 0) release(inode.number(), isFolder);
  }

  void close() override { checkExt(ext2fs_close_free(&fs_)); }

 private:
  File openAt(FileId id, uint64_t offset, int flags) {
    ext2_file_t opened = nullptr;
    checkExt(ext2fs_file_open(fs_, static_cast<ext2_ino_t>(id), flags, &opened));
    File file(opened, ext2fs_file_close);
    checkExt(ext2fs_file_llseek(opened, offset, EXT2_SEEK_SET, nullptr));
    return file;
  }

  // The written parts of a file from `start` up to `end`.
  std::vector<Extent> extentsOf(Inode& file, uint64_t start, uint64_t end) {
    ext2_extent_handle_t opened = nullptr;
    checkExt(ext2fs_extent_open2(fs_, file.number(), file.get(), &opened));
    const ExtentHandle handle(opened, ext2fs_extent_free);
    // In a hole, this stops at an extent beside it.
    errcode_t result = ext2fs_extent_goto(opened, start / fs_->blocksize);
    if (result == EXT2_ET_EXTENT_NO_NEXT) return {};
    if (result != EXT2_ET_EXTENT_NOT_FOUND) checkExt(result);
    std::vector<Extent> extents;
    ext2fs_extent extent{};
    result = ext2fs_extent_get(opened, EXT2_EXTENT_CURRENT, &extent);
    for (; result == 0; result = ext2fs_extent_get(opened, EXT2_EXTENT_NEXT_LEAF, &extent)) {
      if (!(extent.e_flags & EXT2_EXTENT_FLAGS_LEAF)) continue;
      const uint64_t first = extent.e_lblk * fs_->blocksize;
      if (first >= end) return extents;
      const uint64_t from = std::max(first, start);
      const uint64_t to = std::min<uint64_t>(first + uint64_t{extent.e_len} * fs_->blocksize, end);
      if (from >= to || extent.e_flags & EXT2_EXTENT_FLAGS_UNINIT) continue;
      extents.push_back({from, extent.e_pblk * fs_->blocksize + (from - first), to - from});
      // After going to an extent, the library walks that extent's block again from its beginning.
      start = to;
    }
    if (result != EXT2_ET_EXTENT_NO_NEXT && result != EXT2_ET_NO_CURRENT_NODE) checkExt(result);
    return extents;
  }

  void makeFile(ext2_ino_t number) {
    ext2_inode inode{};
    inode.i_mode = LINUX_S_IFREG;
    inode.i_links_count = 1;
    if (hasExtents()) {
      // Opening the extents of an empty inode gives it the header of an empty tree.
      ext2_extent_handle_t handle = nullptr;
      checkExt(ext2fs_extent_open2(fs_, number, &inode, &handle));
      ext2fs_extent_free(handle);
    }
    checkExt(ext2fs_write_new_inode(fs_, number, &inode));
    ext2fs_inode_alloc_stats2(fs_, number, 1, 0);
  }

  void makeFolder(ext2_ino_t parent, ext2_ino_t number) {
    // The library counts the new link too, but some versions let the count overflow. So it is counted again from here.
    const Inode before(fs_, parent);
    checkExt(ext2fs_mkdir(fs_, parent, number, nullptr));
    countSubfolders(before, 1);
  }

  // A folder's count of links includes its subfolders' `..`. A count of 1 means that there have been too many to count.
  static void countSubfolders(Inode folder, int change) {
    const int count = folder->i_links_count + change;
    if (folder->i_links_count != 1) folder->i_links_count = count > EXT2_LINK_MAX ? 1 : count;
    folder.store();
  }

  void removeName(const Place& place) {
    checkExt(ext2fs_unlink(fs_, static_cast<ext2_ino_t>(place.folder), place.name.c_str(), 0, 0));
  }

  // Frees an inode that has lost its last name, with its blocks.
  void release(ext2_ino_t number, bool isFolder) {
    checkExt(ext2fs_free_ext_attr(fs_, number, nullptr));
    if (ext2fs_inode_has_valid_blocks2(fs_, Inode(fs_, number).get())) {
      checkExt(ext2fs_punch(fs_, number, nullptr, nullptr, 0, ~0ULL));
    }
    Inode inode(fs_, number);
    inode->i_dtime = static_cast<uint32_t>(time(nullptr));
    inode.store();
    ext2fs_inode_alloc_stats2(fs_, number, -1, isFolder);
  }

  Device& device_;
  ext2_filsys fs_;
};

}  // namespace

std::unique_ptr<Filesystem> openFilesystem(Device& device, const OpenOptions& options) {
  return std::make_unique<Ext>(device, options);
}

}  // namespace coffer
