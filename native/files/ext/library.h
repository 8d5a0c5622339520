// libext2fs, with its errors as exceptions and its I/O going to a Device.
#pragma once

#include <ext2fs/ext2fs.h>

#include "native/files/filesystem.h"

namespace coffer {

// Throws a std::system_error unless `code` is 0. The library's own codes become ENOSPC or EIO.
void checkExt(errcode_t code);

// Opens the filesystem on `device`. A process can have only one.
ext2_filsys openExt(Device& device, const OpenOptions& options);

// An inode in memory, with the extra fields that large inodes have.
class Inode {
 public:
  Inode(ext2_filsys fs, FileId id);

  ext2_ino_t number() const { return number_; }
  ext2_inode* get() { return reinterpret_cast<ext2_inode*>(&fields_); }
  ext2_inode* operator->() { return get(); }
  uint64_t size() const { return EXT2_I_SIZE(&fields_); }
  Kind kind() const;
  Entry describe(std::string name) const;
  void setAttributes(const Attributes& attributes);
  void store();

 private:
  bool hasFineTimes() const;
  uint64_t soleExtentOffset() const;

  ext2_filsys fs_;
  ext2_ino_t number_;
  ext2_inode_large fields_{};
};

}  // namespace coffer
