// The main loop of coffer-ext and coffer-ntfs. Requests come on standard input, each is answered in turn on standard
// output, and descriptor 3 leads to the disk. An answer starts with an errno, which is 0 for success.
#include <sys/prctl.h>
#include <unistd.h>

#include <cstdio>

#include "native/disk/posix.h"
#include "native/files/filesystem.h"

namespace coffer {
namespace {

constexpr int kDeviceSocket = 3;

// In the order of REQUESTS in core/files/program/connection.ts.
enum class Request : uint8_t {
  kOpen,
  kList,
  kRead,
  kReadLink,
  kSpace,
  kLocate,
  kCreate,
  kAppend,
  kExtend,
  kSetAttributes,
  kLink,
  kMove,
  kRemove,
  kClose
};

Place takePlace(Incoming& request) { return {request.number(), std::string(request.bytes())}; }

uint32_t takeSmallNumber(Incoming& request) { return static_cast<uint32_t>(request.number()); }

Attributes takeAttributes(Incoming& request) {
  return {request.real(), takeSmallNumber(request), takeSmallNumber(request), takeSmallNumber(request)};
}

void addEntry(Outgoing& answer, const Entry& entry) {
  answer.bytes(entry.name).number(entry.id).number(static_cast<uint64_t>(entry.kind)).number(entry.size);
  answer.number(entry.links).real(entry.changed).real(entry.attributes.modified);
  answer.number(entry.attributes.mode).number(entry.attributes.owner).number(entry.attributes.group);
  answer.number(entry.diskOffset);
}

void addExtents(Outgoing& answer, const std::optional<std::vector<Extent>>& extents) {
  answer.number(extents.has_value());
  if (!extents) return;
  for (const Extent& extent : *extents) answer.number(extent.fileOffset).number(extent.diskOffset).number(extent.size);
}

void create(Filesystem& files, Incoming& request, Outgoing& answer) {
  const Place place = takePlace(request);
  const auto kind = static_cast<Kind>(request.number());
  const Attributes attributes = takeAttributes(request);
  const FileId id = files.create(place, kind, attributes, request.bytes());
  answer.number(id);
  if (const uint64_t length = request.number()) addExtents(answer, files.extend(id, length));
}

// Carries out a request whose first field names a file or folder.
void serveFileRequest(Filesystem& files, Request type, Incoming& request, Outgoing& answer) {
  const FileId id = request.number();
  switch (type) {
    case Request::kList: {
      const Listing listing = files.list(id);
      answer.number(listing.incomplete);
      for (const Entry& entry : listing.entries) addEntry(answer, entry);
      return;
    }
    case Request::kRead: {
      const uint64_t offset = request.number();
      answer.bytes(files.read(id, offset, request.number()));
      return;
    }
    case Request::kReadLink:
      answer.bytes(files.readLink(id));
      return;
    case Request::kLocate: {
      const uint64_t offset = request.number();
      return addExtents(answer, files.locate(id, offset, request.number()));
    }
    case Request::kAppend:
      return files.append(id, request.bytes());
    case Request::kExtend:
      return addExtents(answer, files.extend(id, request.number()));
    case Request::kSetAttributes:
      return files.setAttributes(id, takeAttributes(request));
    case Request::kLink:
      return files.link(id, takePlace(request));
    case Request::kMove: {
      const Place from = takePlace(request);
      return files.move(id, from, takePlace(request));
    }
    case Request::kRemove:
      return files.remove(id, takePlace(request));
    default:
      throwErrno("request", EPROTO);
  }
}

class Server {
 public:
  void serve(Incoming& request, Outgoing& answer) {
    const auto type = static_cast<Request>(request.number());
    if (type == Request::kOpen) return open(request, answer);
    if (!files_) throwErrno("request", EPROTO);
    if (type == Request::kCreate) return create(*files_, request, answer);
    if (type == Request::kSpace) {
      const Space space = files_->space();
      answer.number(space.blockBytes).number(space.freeBytes).number(space.freeFiles).number(space.bytesPerFile);
    } else if (type == Request::kClose) {
      files_->close();
      files_.reset();
      device_->writeBack();
    } else {
      serveFileRequest(*files_, type, request, answer);
    }
  }

 private:
  void open(Incoming& request, Outgoing& answer) {
    device_ = std::make_unique<Device>(kDeviceSocket, request.number());
    files_ = openFilesystem(*device_, {request.number() != 0, takeSmallNumber(request), takeSmallNumber(request)});
    addEntry(answer.number(files_->hasExtents()), files_->root());
  }

  std::unique_ptr<Device> device_;
  std::unique_ptr<Filesystem> files_;
};

void serveRequests() {
  Channel channel(STDIN_FILENO, STDOUT_FILENO);
  Server server;
  for (Incoming request; channel.receive(request);) {
    Outgoing answer;
    try {
      server.serve(request, answer.number(0));
    } catch (const std::system_error& error) {
      answer = Outgoing();
      answer.number(error.code().value()).bytes(error.what());
    }
    channel.send(answer);
  }
}

}  // namespace
}  // namespace coffer

int main() {
  // A core dump would hold decrypted files.
  prctl(PR_SET_DUMPABLE, 0);
  try {
    coffer::serveRequests();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
