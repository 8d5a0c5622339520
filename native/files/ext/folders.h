// Reading and changing the entries of ext's folders.
#pragma once

#include "native/files/ext/library.h"

namespace coffer {

// Lists a folder. A damaged block or inode costs only its own entries.
Listing listFolder(ext2_filsys fs, FileId folder);

// Gives an inode a name. The caller keeps the counts of links.
void addName(ext2_filsys fs, const Place& place, ext2_ino_t inode, Kind kind);

// Points a folder's `..` at its new parent.
void setParent(ext2_filsys fs, ext2_ino_t folder, ext2_ino_t parent);

}  // namespace coffer
