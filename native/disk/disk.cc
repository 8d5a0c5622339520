#include "native/disk/disk.h"

#include <fcntl.h>

#include <algorithm>
#include <cstring>
#include <vector>

namespace coffer {
namespace {

// How much is processed at a time: little enough to stay in a core's cache between the host's I/O and the cipher.
constexpr size_t kPieceBytes = 256 << 10;
// The filesystem above caches the plaintext, so the host need not keep the ciphertext of a stream as well.
constexpr size_t kStreamBytes = 128 << 10;
constexpr uint64_t kEvictAfterBytes = 64 << 20;

// Calls `visit(done, length, whole)` for the ragged head, the whole units and the ragged tail of a range.
template <typename Visit>
int forEachSpan(uint64_t bytes, uint64_t offset, Visit visit) {
  for (uint64_t done = 0; done < bytes;) {
    const size_t within = (offset + done) % kDataUnitBytes;
    const uint64_t left = bytes - done;
    const bool whole = within == 0 && left >= kDataUnitBytes;
    const size_t length =
        whole ? std::min(left - left % kDataUnitBytes, kPieceBytes) : std::min(left, kDataUnitBytes - within);
    if (const int error = visit(done, length, whole)) return error;
    done += length;
  }
  return 0;
}

}  // namespace

Disk::Disk(std::unique_ptr<Host> host, std::shared_ptr<const XtsCascade> cipher, const DiskLayout& layout)
    : host_(std::move(host)), cipher_(std::move(cipher)), layout_(layout) {}

int Disk::hostFailed(int code) {
  if (code != 0) hostError = code;
  return code;
}

std::pair<size_t, size_t> Disk::encryptedPart(size_t bytes, uint64_t offset) const {
  if (!cipher_ || offset >= layout_.encryptedSize) return {0, 0};
  return {layout_.plainFirstUnit && offset == 0 ? kDataUnitBytes : 0, std::min(bytes, layout_.encryptedSize - offset)};
}

int Disk::readUnits(uint8_t* out, size_t bytes, uint64_t offset) {
  if (const int error = host_->read(out, bytes, layout_.start + offset)) return hostFailed(error);
  if (const auto [from, to] = encryptedPart(bytes, offset); from < to) {
    cipher_->decrypt(out + from, out + from, to - from, layout_.firstUnit + (offset + from) / kDataUnitBytes);
  }
  return 0;
}

int Disk::writeUnits(uint8_t* scratch, const uint8_t* plain, size_t bytes, uint64_t offset) {
  const auto [from, to] = encryptedPart(bytes, offset);
  if (from < to) {
    cipher_->encrypt(scratch + from, plain + from, to - from, layout_.firstUnit + (offset + from) / kDataUnitBytes);
  }
  if (scratch != plain) {
    std::memcpy(scratch, plain, from);
    std::memcpy(scratch + to, plain + to, bytes - to);
  }
  return hostFailed(host_->write(scratch, bytes, layout_.start + offset));
}

int Disk::patchUnit(const uint8_t* data, size_t bytes, uint64_t offset) {
  const size_t within = offset % kDataUnitBytes;
  uint8_t unit[kDataUnitBytes];
  const std::lock_guard lock(patching_);
  if (const int error = readUnits(unit, sizeof unit, offset - within)) return error;
  std::memcpy(unit + within, data, bytes);
  return writeUnits(unit, unit, sizeof unit, offset - within);
}

int Disk::admitWrite(uint64_t bytes, uint64_t offset) {
  if (layout_.readOnly) return EROFS;
  if (offset > layout_.size || bytes > layout_.size - offset) return ENOSPC;
  const bool touchesHidden = bytes > 0 && layout_.protectedSize > 0 && offset + bytes > layout_.protectedStart &&
                             offset < layout_.protectedStart + layout_.protectedSize;
  if (touchesHidden) damagePrevented = true;
  return damagePrevented ? EPERM : 0;
}

int Disk::read(uint8_t* out, size_t bytes, uint64_t offset) {
  if (offset > layout_.size || bytes > layout_.size - offset) return EINVAL;
  const int error = forEachSpan(bytes, offset, [&](uint64_t done, size_t length, bool whole) {
    if (whole) return readUnits(out + done, length, offset + done);
    const size_t within = (offset + done) % kDataUnitBytes;
    uint8_t unit[kDataUnitBytes];
    const int failure = readUnits(unit, sizeof unit, offset + done - within);
    if (failure == 0) std::memcpy(out + done, unit + within, length);
    return failure;
  });
  if (error != 0) return error;
  bytesRead += bytes;
  if (bytes >= kStreamBytes) {
    posix_fadvise(host_->fd(), static_cast<off_t>(layout_.start + offset), static_cast<off_t>(bytes),
                  POSIX_FADV_DONTNEED);
  }
  return 0;
}

int Disk::write(uint8_t* data, size_t bytes, uint64_t offset) {
  if (const int error = admitWrite(bytes, offset)) return error;
  const int error = forEachSpan(bytes, offset, [&](uint64_t done, size_t length, bool whole) {
    return whole ? writeUnits(data + done, data + done, length, offset + done)
                 : patchUnit(data + done, length, offset + done);
  });
  if (error == 0) wrote(bytes, offset);
  return error;
}

int Disk::writeZeros(uint64_t bytes, uint64_t offset) {
  if (const int error = admitWrite(bytes, offset)) return error;
  static uint8_t zeros[kPieceBytes];  // Not const, so that it takes no room in the binary.
  thread_local std::vector<uint8_t> scratch(kPieceBytes);
  const int error = forEachSpan(bytes, offset, [&](uint64_t done, size_t length, bool whole) {
    return whole ? writeUnits(scratch.data(), zeros, length, offset + done) : patchUnit(zeros, length, offset + done);
  });
  if (error == 0) wrote(bytes, offset);
  return error;
}

void Disk::wrote(uint64_t bytes, uint64_t offset) {
  bytesWritten += bytes;
  if (bytes < kStreamBytes) return;
  // Starts the host's disk on this piece while the next one is encrypted.
  sync_file_range(host_->fd(), static_cast<off_t>(layout_.start + offset), static_cast<off_t>(bytes),
                  SYNC_FILE_RANGE_WRITE);
}

int Disk::discard(uint64_t bytes, uint64_t offset) {
  if (!layout_.allowDiscard || layout_.protectedSize > 0) return EOPNOTSUPP;
  if (const int error = admitWrite(bytes, offset)) return error;
  // Only whole units: a hole in part of one would garble the rest.
  const uint64_t first = (offset + kDataUnitBytes - 1) / kDataUnitBytes * kDataUnitBytes;
  const uint64_t end = (offset + bytes) / kDataUnitBytes * kDataUnitBytes;
  if (first >= end) return 0;
  return host_->punchHole(end - first, layout_.start + first);
}

int Disk::flush() {
  if (const int error = flushHost()) return error;
  Container* const file = container();
  return file != nullptr && bytesWritten > 0 ? hostFailed(file->awaitName()) : 0;
}

int Disk::flushHost() {
  if (layout_.readOnly) return 0;
  // Linux reports a failed write-back once and then forgets it. The data stays lost, so every later flush fails too.
  if (const int error = host_->flush()) flushError_ = hostFailed(error);
  if (const uint64_t written = bytesWritten; written - writtenAtLastEviction_ >= kEvictAfterBytes) {
    writtenAtLastEviction_ = written;
    posix_fadvise(host_->fd(), 0, 0, POSIX_FADV_DONTNEED);
  }
  return flushError_;
}

}  // namespace coffer
