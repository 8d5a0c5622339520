#include "native/disk/disk_file.h"

#include <fcntl.h>
#include <linux/fuse.h>
#include <unistd.h>

#include <cstring>

#include "native/disk/fuse_session.h"

namespace coffer {
namespace {

constexpr fuse_ino_t kFileInode = 2;
constexpr double kForever = 1e9;
// FOPEN_PARALLEL_DIRECT_WRITES (Linux 6.2), which libfuse 3.14 cannot ask for. Older kernels ignore it.
constexpr uint32_t kParallelDirectWrites = 1 << 6;

class DiskFile : public Service {
 public:
  DiskFile(std::shared_ptr<Disk> disk, Fd fuse)
      : disk_(std::move(disk)),
        session_(std::move(fuse), operations(), this,
                 [this](int fd, std::span<uint8_t> request) { return answerDirectly(fd, request); }) {}

  void stop() override { session_.stop(); }

 private:
  static Disk& diskOf(fuse_req_t request) { return *static_cast<DiskFile*>(fuse_req_userdata(request))->disk_; }

  static struct stat attributesOf(fuse_req_t request, fuse_ino_t inode) {
    const DiskLayout& layout = diskOf(request).layout();
    struct stat attributes {};
    attributes.st_ino = inode;
    attributes.st_mode = inode == kFileInode ? S_IFREG | (layout.readOnly ? 0400 : 0600) : S_IFDIR | 0500;
    attributes.st_nlink = 1;
    attributes.st_uid = getuid();
    attributes.st_gid = getgid();
    attributes.st_size = inode == kFileInode ? static_cast<off_t>(layout.size) : 0;
    attributes.st_blocks = attributes.st_size / 512;
    return attributes;
  }

  static void replyAttributes(fuse_req_t request, fuse_ino_t inode) {
    const struct stat attributes = attributesOf(request, inode);
    fuse_reply_attr(request, &attributes, kForever);
  }

  static fuse_lowlevel_ops operations() {
    fuse_lowlevel_ops table{};
    table.init = [](void*, fuse_conn_info* connection) {
      connection->max_write = kMaxFuseTransfer;
      connection->max_background = 128;
      connection->congestion_threshold = 128;
      connection->want &= ~(FUSE_CAP_SPLICE_READ | FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_READDIRPLUS);
    };
    table.lookup = [](fuse_req_t request, fuse_ino_t, const char* name) {
      const fuse_entry_param entry{kFileInode, 0, attributesOf(request, kFileInode), kForever, kForever};
      std::strcmp(name, kDiskFileName) == 0 ? fuse_reply_entry(request, &entry) : fuse_reply_err(request, ENOENT);
    };
    table.getattr = [](fuse_req_t request, fuse_ino_t inode, fuse_file_info*) { replyAttributes(request, inode); };
    // Like a device, the file keeps its size when a program truncates it.
    table.setattr = [](fuse_req_t request, fuse_ino_t inode, struct stat*, int, fuse_file_info*) {
      replyAttributes(request, inode);
    };
    table.readdir = [](fuse_req_t request, fuse_ino_t, size_t capacity, off_t offset, fuse_file_info*) {
      char entry[128];
      const struct stat attributes = attributesOf(request, kFileInode);
      const size_t bytes = fuse_add_direntry(request, entry, sizeof entry, kDiskFileName, &attributes, 1);
      fuse_reply_buf(request, entry, offset == 0 && bytes <= capacity ? bytes : 0);
    };
    table.fsync = [](fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
      fuse_reply_err(request, diskOf(request).flush());
    };
    // No fallocate: the loop driver takes a punched hole for zeros, which it is not once decrypted.
    return table;
  }

  // Reads and writes bypass libfuse, which allocates and takes a lock for each request.
  bool answerDirectly(int fd, std::span<uint8_t> request) {
    fuse_in_header header;
    std::memcpy(&header, request.data(), sizeof header);
    uint8_t* const arguments = request.data() + sizeof header;
    if (header.opcode == FUSE_OPEN) {
      fuse_open_out opened{};
      opened.open_flags = FOPEN_DIRECT_IO | kParallelDirectWrites;
      replyDirectly(fd, header.unique, 0, &opened, sizeof opened);
    } else if (header.opcode == FUSE_READ) {
      fuse_read_in read;
      std::memcpy(&read, arguments, sizeof read);
      const uint64_t size = disk_->layout().size;
      const uint64_t offset = std::min(read.offset, size);
      const size_t bytes = std::min({size_t{read.size}, size - offset, kMaxFuseTransfer});
      uint8_t* const data = arguments + sizeof(fuse_write_in);
      replyDirectly(fd, header.unique, disk_->read(data, bytes, offset), data, bytes);
    } else if (header.opcode == FUSE_WRITE) {
      fuse_write_in write;
      std::memcpy(&write, arguments, sizeof write);
      const fuse_write_out written{write.size, 0};
      replyDirectly(fd, header.unique, disk_->write(arguments + sizeof write, write.size, write.offset), &written,
                    sizeof written);
    } else {
      return false;
    }
    return true;
  }

  std::shared_ptr<Disk> disk_;
  FuseSession session_;
};

}  // namespace

std::shared_ptr<Service> serveDiskFile(std::shared_ptr<Disk> disk, Fd fuse) {
  return std::make_shared<DiskFile>(std::move(disk), std::move(fuse));
}

}  // namespace coffer
