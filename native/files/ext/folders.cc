#include "native/files/ext/folders.h"

#include <algorithm>

namespace coffer {
namespace {

constexpr unsigned kDotEntryBytes = 12;

struct Name {
  std::string text;
  ext2_ino_t inode;
  int type;
};

void collect(const ext2_dir_entry* entry, std::vector<Name>& names) {
  const std::string text(entry->name, ext2fs_dirent_name_len(entry));
  if (entry->inode == 0 || text == "." || text == "..") return;
  names.push_back({text, entry->inode, ext2fs_dirent_file_type(entry)});
}

// Collects a folder's names up to the first damage.
errcode_t collectAll(ext2_filsys fs, ext2_ino_t folder, std::vector<Name>& names) {
  const auto visit = [](ext2_dir_entry* entry, int, int, char*, void* into) {
    collect(entry, *static_cast<std::vector<Name>*>(into));
    return 0;
  };
  return ext2fs_dir_iterate(fs, folder, 0, nullptr, visit, &names);
}

// Collects the names in each of a folder's blocks that is whole.
std::vector<Name> salvageNames(ext2_filsys fs, Inode folder) {
  std::vector<Name> names;
  std::vector<char> bytes(fs->blocksize);
  const blk64_t blockCount = std::min<blk64_t>(folder.size() / fs->blocksize, ext2fs_blocks_count(fs->super));
  for (blk64_t index = 0; index < blockCount; index++) {
    blk64_t block = 0;
    if (ext2fs_bmap2(fs, folder.number(), folder.get(), nullptr, 0, index, nullptr, &block) != 0) continue;
    if (block == 0 || ext2fs_read_dir_block4(fs, block, bytes.data(), 0, folder.number()) != 0) continue;
    unsigned length = 0;
    for (unsigned at = 0; at + EXT2_DIR_ENTRY_HEADER_LEN <= bytes.size(); at += length) {
      auto* entry = reinterpret_cast<ext2_dir_entry*>(bytes.data() + at);
      const unsigned least = EXT2_DIR_ENTRY_HEADER_LEN + ext2fs_dirent_name_len(entry);
      if (ext2fs_get_rec_len(fs, entry, &length) != 0 || length < least || at + length > bytes.size()) break;
      collect(entry, names);
    }
  }
  return names;
}

void linkExpanding(ext2_filsys fs, ext2_ino_t folder, const Name& name) {
  errcode_t result = ext2fs_link(fs, folder, name.text.c_str(), name.inode, name.type);
  if (result == EXT2_ET_DIR_NO_SPACE) {
    checkExt(ext2fs_expand_dir(fs, folder));
    result = ext2fs_link(fs, folder, name.text.c_str(), name.inode, name.type);
  }
  checkExt(result);
}

// Turns a folder's first block into the root of an index whose only leaf is the second block.
void writeIndexRoot(ext2_filsys fs, ext2_ino_t folder) {
  blk64_t block = 0;
  checkExt(ext2fs_bmap2(fs, folder, nullptr, nullptr, 0, 0, nullptr, &block));
  std::vector<char> bytes(fs->blocksize);
  checkExt(ext2fs_read_dir_block4(fs, block, bytes.data(), 0, folder));
  std::fill(bytes.begin() + 2 * kDotEntryBytes, bytes.end(), 0);
  auto* parent = reinterpret_cast<ext2_dir_entry*>(bytes.data() + kDotEntryBytes);
  checkExt(ext2fs_set_rec_len(fs, fs->blocksize - kDotEntryBytes, parent));

  auto* info = reinterpret_cast<ext2_dx_root_info*>(bytes.data() + 2 * kDotEntryBytes);
  info->hash_version = fs->super->s_def_hash_version;
  info->info_length = sizeof *info;
  const size_t tailBytes = ext2fs_has_feature_metadata_csum(fs->super) ? sizeof(ext2_dx_tail) : 0;
  const size_t room = fs->blocksize - 2 * kDotEntryBytes - sizeof *info - tailBytes;
  reinterpret_cast<ext2_dx_entry*>(info + 1)->block = ext2fs_cpu_to_le32(1);
  auto* counts = reinterpret_cast<ext2_dx_countlimit*>(info + 1);
  counts->limit = ext2fs_cpu_to_le16(room / sizeof(ext2_dx_entry));
  counts->count = ext2fs_cpu_to_le16(1);
  checkExt(ext2fs_write_dir_block4(fs, block, bytes.data(), 0, folder));
}

// Gives an index to a folder that has filled its first block, as the kernel does. The library can add to an index but
// never starts one, and without one it reads the whole folder for each new name.
void indexIfDue(ext2_filsys fs, ext2_ino_t folder) {
  Inode before(fs, folder);
  const bool isPlain = (before->i_flags & (EXT2_INDEX_FL | EXT4_INLINE_DATA_FL)) == 0;
  if (!isPlain || before.size() != fs->blocksize || !ext2fs_has_feature_dir_index(fs->super)) return;
  std::vector<Name> names;
  checkExt(collectAll(fs, folder, names));
  checkExt(ext2fs_expand_dir(fs, folder));
  writeIndexRoot(fs, folder);
  Inode after(fs, folder);
  after->i_flags |= EXT2_INDEX_FL;
  after.store();
  for (const Name& name : names) linkExpanding(fs, folder, name);
}

int entryType(Kind kind) {
  if (kind == Kind::kFolder) return EXT2_FT_DIR;
  if (kind == Kind::kLink) return EXT2_FT_SYMLINK;
  return kind == Kind::kFile ? EXT2_FT_REG_FILE : EXT2_FT_UNKNOWN;
}

}  // namespace

Listing listFolder(ext2_filsys fs, FileId folder) {
  Listing listing;
  std::vector<Name> names;
  listing.incomplete = collectAll(fs, static_cast<ext2_ino_t>(folder), names) != 0;
  if (listing.incomplete) names = salvageNames(fs, Inode(fs, folder));
  // An index keeps names in the order of their hashes. In the order of their inodes, the disk is read front to back.
  std::ranges::sort(names, {}, &Name::inode);
  for (const Name& name : names) {
    try {
      listing.entries.push_back(Inode(fs, name.inode).describe(name.text));
    } catch (const std::system_error&) {
      listing.entries.push_back({name.text, name.inode, Kind::kUnreadable, 0, 0, 0, {}});
    }
  }
  return listing;
}

void addName(ext2_filsys fs, const Place& place, ext2_ino_t inode, Kind kind) {
  const auto folder = static_cast<ext2_ino_t>(place.folder);
  const Name name{place.name, inode, entryType(kind)};
  const errcode_t result = ext2fs_link(fs, folder, name.text.c_str(), name.inode, name.type);
  if (result != EXT2_ET_DIR_NO_SPACE) return checkExt(result);
  indexIfDue(fs, folder);
  linkExpanding(fs, folder, name);
}

void setParent(ext2_filsys fs, ext2_ino_t folder, ext2_ino_t parent) {
  const auto visit = [](ext2_dir_entry* entry, int, int, char*, void* newParent) {
    if (std::string_view(entry->name, ext2fs_dirent_name_len(entry)) != "..") return 0;
    entry->inode = *static_cast<ext2_ino_t*>(newParent);
    return DIRENT_CHANGED | DIRENT_ABORT;
  };
  checkExt(ext2fs_dir_iterate(fs, folder, 0, nullptr, visit, &parent));
}

}  // namespace coffer
