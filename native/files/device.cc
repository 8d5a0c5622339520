#include "native/files/device.h"

#include <algorithm>
#include <cstring>

#include "native/disk/posix.h"

namespace coffer {
namespace {

enum DeviceRequest : uint8_t { kRead, kWrite };

}  // namespace

// Calls `visit` with each page that the range touches, the page's offset, and the part of the page that is touched.
template <typename Visit>
void Device::forEachPage(uint64_t length, uint64_t offset, Visit visit) {
  if (offset > size_ || length > size_ - offset) throwErrno("beyond the disk's end", EIO);
  for (uint64_t at = offset; at < offset + length;) {
    if (pages_.size() >= kMostPages) {
      writeBack();
      pages_.clear();
    }
    const uint64_t pageStart = at - at % kPageBytes;
    const uint64_t end = std::min(pageStart + kPageBytes, offset + length);
    visit(pages_[pageStart], pageStart, at - pageStart, end - pageStart);
    at = end;
  }
}

void Device::read(void* into, uint64_t length, uint64_t offset) {
  forEachPage(length, offset, [&](Page& page, uint64_t pageStart, uint64_t from, uint64_t to) {
    load(page, pageStart, from / kSectorBytes, (to + kSectorBytes - 1) / kSectorBytes);
    std::memcpy(static_cast<char*>(into) + (pageStart + from - offset), page.bytes.data() + from, to - from);
  });
}

void Device::write(const void* from, uint64_t length, uint64_t offset) {
  forEachPage(length, offset, [&](Page& page, uint64_t pageStart, uint64_t start, uint64_t end) {
    for (const uint64_t edge : {start, end}) {
      if (edge % kSectorBytes != 0) load(page, pageStart, edge / kSectorBytes, edge / kSectorBytes + 1);
    }
    std::memcpy(page.bytes.data() + start, static_cast<const char*>(from) + (pageStart + start - offset), end - start);
    for (uint64_t sector = start / kSectorBytes; sector * kSectorBytes < end; sector++) {
      page.valid.set(sector);
      page.dirty.set(sector);
    }
    hasDirtyPages_ = true;
  });
}

void Device::writeBack() {
  if (!hasDirtyPages_) return;
  for (auto& [pageStart, page] : pages_) {
    for (uint64_t first = 0; first < kPageSectors; first++) {
      uint64_t end = first;
      while (end < kPageSectors && page.dirty[end]) end++;
      if (end == first) continue;
      const std::string_view run(page.bytes.data() + first * kSectorBytes, (end - first) * kSectorBytes);
      channel_.send(Outgoing().number(kWrite).number(pageStart + first * kSectorBytes).bytes(run));
      first = end;
    }
    page.dirty.reset();
  }
  hasDirtyPages_ = false;
  // Writes get no answer of their own. The answer to an empty read comes after them, and carries their failure.
  if (const auto error = static_cast<int>(ask(0, 0).number())) throwErrno("write", error);
}

void Device::forget(uint64_t length, uint64_t offset) {
  const auto end = pages_.lower_bound(offset + length);
  for (auto found = pages_.lower_bound(offset - offset % kPageBytes); found != end; ++found) {
    auto& [pageStart, page] = *found;
    for (uint64_t sector = 0; sector < kPageSectors; sector++) {
      const uint64_t at = pageStart + sector * kSectorBytes;
      if (at < offset || at >= offset + length) continue;
      page.valid.reset(sector);
      page.dirty.reset(sector);
    }
  }
}

// Makes these sectors of a page valid. The whole page is read ahead, unless that meets a bad sector.
void Device::load(Page& page, uint64_t pageStart, uint64_t firstSector, uint64_t endSector) {
  while (firstSector < endSector && page.valid[firstSector]) firstSector++;
  if (firstSector == endSector) return;
  if (fetch(page, pageStart, 0, std::min(kPageBytes, size_ - pageStart) / kSectorBytes) == 0) return;
  if (const int error = fetch(page, pageStart, firstSector, endSector)) throwErrno("read", error);
}

// Reads these sectors, and keeps those that the page lacks. Returns the disk's errno, or 0.
int Device::fetch(Page& page, uint64_t pageStart, uint64_t firstSector, uint64_t endSector) {
  const uint64_t length = (endSector - firstSector) * kSectorBytes;
  Incoming answer = ask(length, pageStart + firstSector * kSectorBytes);
  if (const auto error = static_cast<int>(answer.number())) return error;
  const std::string_view bytes = answer.bytes();
  if (bytes.size() != length) return EPROTO;
  for (uint64_t sector = firstSector; sector < endSector; sector++) {
    if (page.valid[sector]) continue;
    bytes.copy(page.bytes.data() + sector * kSectorBytes, kSectorBytes, (sector - firstSector) * kSectorBytes);
    page.valid.set(sector);
  }
  return 0;
}

Incoming Device::ask(uint64_t length, uint64_t offset) {
  channel_.send(Outgoing().number(kRead).number(offset).number(length));
  Incoming answer;
  if (!channel_.receive(answer)) throwErrno("disk", EIO);
  return answer;
}

}  // namespace coffer
