// libntfs-3g, with its I/O going to a Device. The library is under the GNU GPL, which is why coffer-ntfs is a program
// of its own.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "native/files/filesystem.h"

extern "C" {
#include <ntfs-3g/types.h>
// The other headers need those types first.
#include <ntfs-3g/attrib.h>
#include <ntfs-3g/device.h>
#include <ntfs-3g/dir.h>
#include <ntfs-3g/reparse.h>
#include <ntfs-3g/unistr.h>
#include <ntfs-3g/volume.h>
}
#undef min
#undef max

namespace coffer {

// Opens the filesystem on `device`, or throws a std::system_error.
ntfs_volume* openNtfs(Device& device, bool writable);

}  // namespace coffer
