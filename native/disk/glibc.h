#pragma once

// What Coffer uses of the C library that came after glibc 2.28, the oldest that a release runs on.

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

#ifndef STATX_ATTR_MOUNT_ROOT
#define STATX_ATTR_MOUNT_ROOT 0x2000
#endif

#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif

// NOLINTBEGIN(readability-identifier-naming)
#if !__GLIBC_PREREQ(2, 32)
inline const char* strerrorname_np(int code) {
#define NAME(error) \
  if (code == (error)) return #error;
  // clang-format off
  NAME(E2BIG) NAME(EACCES) NAME(EADDRINUSE) NAME(EADDRNOTAVAIL) NAME(EAFNOSUPPORT) NAME(EAGAIN) NAME(EALREADY)
  NAME(EBADF) NAME(EBADMSG) NAME(EBUSY) NAME(ECANCELED) NAME(ECHILD) NAME(ECONNABORTED) NAME(ECONNREFUSED)
  NAME(ECONNRESET) NAME(EDEADLK) NAME(EDQUOT) NAME(EEXIST) NAME(EFAULT) NAME(EFBIG) NAME(EHOSTDOWN) NAME(EHOSTUNREACH)
  NAME(EILSEQ) NAME(EINPROGRESS) NAME(EINTR) NAME(EINVAL) NAME(EIO) NAME(EISDIR) NAME(EKEYEXPIRED) NAME(EKEYREJECTED)
  NAME(EKEYREVOKED) NAME(ELOOP) NAME(EMFILE) NAME(EMLINK) NAME(EMSGSIZE) NAME(ENAMETOOLONG) NAME(ENETDOWN)
  NAME(ENETUNREACH) NAME(ENFILE) NAME(ENOBUFS) NAME(ENODATA) NAME(ENODEV) NAME(ENOENT) NAME(ENOEXEC) NAME(ENOKEY)
  NAME(ENOLCK) NAME(ENOMEDIUM) NAME(ENOMEM) NAME(ENOSPC) NAME(ENOSYS) NAME(ENOTBLK) NAME(ENOTCONN) NAME(ENOTDIR)
  NAME(ENOTEMPTY) NAME(ENOTSOCK) NAME(ENOTTY) NAME(ENXIO) NAME(EOPNOTSUPP) NAME(EOVERFLOW) NAME(EPERM) NAME(EPIPE)
  NAME(EPROTO) NAME(EPROTOTYPE) NAME(ERANGE) NAME(EREMOTEIO) NAME(EROFS) NAME(ESHUTDOWN) NAME(ESPIPE) NAME(ESRCH)
  NAME(ESTALE) NAME(ETIMEDOUT) NAME(ETXTBSY) NAME(EUCLEAN) NAME(EXDEV)
  // clang-format on
#undef NAME
                                                  return nullptr;
}
#endif

#if !__GLIBC_PREREQ(2, 34)
#define CLOSE_RANGE_CLOEXEC (1U << 2)

inline int close_range(unsigned first, unsigned last, int flags) {
  return static_cast<int>(syscall(__NR_close_range, first, last, flags));
}

inline void closefrom(int first) {
  if (close_range(first, ~0U, 0) == 0) return;
  // Linux before 5.9 can only close them one at a time.
  const long limit = sysconf(_SC_OPEN_MAX);
  for (int fd = first; fd < limit; fd++) close(fd);
}
#endif

// Only for files that have included sys/mount.h, which in these versions cannot follow the kernel's header.
#if !__GLIBC_PREREQ(2, 36) && defined(_SYS_MOUNT_H)
#include <linux/mount.h>

inline int fsopen(const char* type, unsigned flags) { return static_cast<int>(syscall(__NR_fsopen, type, flags)); }

inline int fsconfig(int context, unsigned command, const char* key, const void* value, int extra) {
  return static_cast<int>(syscall(__NR_fsconfig, context, command, key, value, extra));
}

inline int fsmount(int context, unsigned flags, unsigned attributes) {
  return static_cast<int>(syscall(__NR_fsmount, context, flags, attributes));
}
#endif
// NOLINTEND(readability-identifier-naming)
