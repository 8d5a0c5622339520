// coffer-ntfs: the files of NTFS, through libntfs-3g.
#include <climits>
#include <cmath>

#include "native/disk/posix.h"
#include "native/files/ntfs/library.h"

namespace coffer {
namespace {

// NTFS counts tenths of a microsecond from 1601.
constexpr int64_t kTicksPerMillisecond = 10000;
constexpr int64_t kMillisecondsTo1970 = 11644473600000;

using Inode = std::unique_ptr<ntfs_inode, int (*)(ntfs_inode*)>;
using Stream = std::unique_ptr<ntfs_attr, void (*)(ntfs_attr*)>;
template <typename Value>
using Allocated = std::unique_ptr<Value, void (*)(void*)>;

template <typename Value>
Value* require(Value* result) {
  if (!result) throwErrno("ntfs");
  return result;
}

// Closes an inode that was changed, which is when the library stores it.
void store(Inode inode) { check(ntfs_inode_close(inode.release()), "ntfs"); }

double millisecondsOf(ntfs_time time) {
  const int64_t ticks = sle64_to_cpu(time) - kMillisecondsTo1970 * kTicksPerMillisecond;
  return static_cast<double>(ticks) / kTicksPerMillisecond;
}

void setModified(ntfs_inode* inode, double milliseconds) {
  const int64_t ticks = std::llround(milliseconds * kTicksPerMillisecond);
  inode->last_data_change_time = cpu_to_sle64(ticks + kMillisecondsTo1970 * kTicksPerMillisecond);
  ntfs_inode_update_times(inode, NTFS_UPDATE_CTIME);
}

// A name or a link's target in UTF-16.
struct Wide {
  explicit Wide(const std::string& text) {
    ntfschar* converted = nullptr;
    length = check(ntfs_mbstoucs(text.c_str(), &converted), "name");
    units.reset(converted);
  }
  u8 nameLength() const {
    if (length > NTFS_MAX_NAME_LEN) throwErrno("name", ENAMETOOLONG);
    return static_cast<u8>(length);
  }
  Allocated<ntfschar> units{nullptr, free};
  int length;
};

std::optional<std::string> utf8Of(const ntfschar* units, int length) {
  char* converted = nullptr;
  if (ntfs_ucstombs(units, length, &converted, 0) < 0) return std::nullopt;
  return Allocated<char>(converted, free).get();
}

Kind kindOf(ntfs_inode* inode, unsigned entryType) {
  // Other reparse points stand for data that lies elsewhere, such as in a cloud, or that only Windows can unpack.
  if (inode->flags & FILE_ATTR_REPARSE_POINT && ntfs_possible_symlink(inode)) return Kind::kLink;
  if (inode->mrec->flags & MFT_RECORD_IS_DIRECTORY) return Kind::kFolder;
  if (entryType == NTFS_DT_LNK) return Kind::kLink;
  if (inode->flags & (FILE_ATTR_REPARSE_POINT | FILE_ATTR_ENCRYPTED)) return Kind::kUnreadable;
  return entryType == NTFS_DT_REG || entryType == NTFS_DT_UNKNOWN ? Kind::kFile : Kind::kSpecial;
}

Stream dataOf(ntfs_inode* inode) { return {require(ntfs_attr_open(inode, AT_DATA, AT_UNNAMED, 0)), ntfs_attr_close}; }

void appendTo(ntfs_inode* inode, std::string_view bytes) {
  const Stream data = dataOf(inode);
  while (!bytes.empty()) {
    const s64 count = ntfs_attr_pwrite(data.get(), data->data_size, static_cast<s64>(bytes.size()), bytes.data());
    if (count <= 0) throwErrno("ntfs", count < 0 ? errno : EIO);
    bytes.remove_prefix(count);
  }
  // In a compressed folder, the last block of a file is packed only now.
  if (data->data_flags & ATTR_COMPRESSION_MASK) check(ntfs_attr_pclose(data.get()), "ntfs");
}

class Ntfs final : public Filesystem {
 public:
  Ntfs(Device& device, bool writable) : volume_(openNtfs(device, writable)) {}

  Entry root() override { return describe("", FILE_root, NTFS_DT_DIR); }

  Listing list(FileId folder) override {
    struct Found {
      std::optional<std::string> name;
      FileId id;
      unsigned type;
    };
    const auto visit = [](void* into, const ntfschar* name, int length, int nameType, s64, MFT_REF reference,
                          unsigned type) {
      if (nameType == FILE_NAME_DOS) return 0;
      static_cast<std::vector<Found>*>(into)->push_back({utf8Of(name, length), MREF(reference), type});
      return 0;
    };
    std::vector<Found> found;
    s64 position = 0;
    Listing listing;
    listing.incomplete = ntfs_readdir(open(folder).get(), &position, &found, visit) != 0;
    for (const auto& [name, id, type] : found) {
      if (!name) {
        listing.incomplete = true;
      } else if (*name != "." && *name != "..") {
        listing.entries.push_back(describe(*name, id, type));
      }
    }
    return listing;
  }

  std::string read(FileId file, uint64_t offset, uint64_t length) override {
    const Inode inode = open(file);
    std::string bytes(length, '\0');
    const s64 wanted = static_cast<s64>(length);
    if (ntfs_attr_pread(dataOf(inode.get()).get(), static_cast<s64>(offset), wanted, bytes.data()) != wanted) {
      throwErrno("ntfs", EIO);
    }
    return bytes;
  }

  std::string readLink(FileId link) override {
    Inode inode = open(link);
    if (inode->flags & FILE_ATTR_REPARSE_POINT) {
      return Allocated<char>(require(ntfs_make_symlink(inode.get(), "/")), free).get();
    }
    // ntfs-3g stores a link as a file with a mark and the target.
    const s64 size = inode->data_size - static_cast<s64>(sizeof(INTX_FILE_TYPES));
    inode.reset();
    if (size <= 0 || size > 2 * PATH_MAX) throwErrno("link", EIO);
    const std::string units = read(link, sizeof(INTX_FILE_TYPES), size);
    const auto target = utf8Of(reinterpret_cast<const ntfschar*>(units.data()), static_cast<int>(size / 2));
    if (!target) throwErrno("link", EIO);
    return *target;
  }

  Space space() override {
    check(ntfs_volume_get_free_space(volume_), "ntfs");
    return {volume_->cluster_size, static_cast<uint64_t>(volume_->free_clusters) * volume_->cluster_size, 0, 0};
  }

  FileId create(const Place& place, Kind kind, const Attributes& attributes, std::string_view contents) override {
    const Wide name(place.name);
    Inode folder = open(place.folder);
    Inode inode(nullptr, ntfs_inode_close);
    if (kind == Kind::kLink) {
      const Wide target{std::string(contents)};
      inode.reset(require(ntfs_create_symlink(folder.get(), 0, name.units.get(), name.nameLength(), target.units.get(),
                                              target.length)));
    } else {
      const mode_t type = kind == Kind::kFolder ? S_IFDIR : S_IFREG;
      inode.reset(require(ntfs_create(folder.get(), 0, name.units.get(), name.nameLength(), type)));
    }
    // Storing an inode updates its entry in the folder, which must not be open twice.
    store(std::move(folder));
    if (kind == Kind::kFile) appendTo(inode.get(), contents);
    setModified(inode.get(), attributes.modified);
    const FileId id = inode->mft_no;
    store(std::move(inode));
    return id;
  }

  void append(FileId file, std::string_view bytes) override {
    Inode inode = open(file);
    appendTo(inode.get(), bytes);
    store(std::move(inode));
  }

  void setAttributes(FileId id, const Attributes& attributes) override {
    Inode inode = open(id);
    setModified(inode.get(), attributes.modified);
    store(std::move(inode));
  }

  void link(FileId file, const Place& place) override {
    const Wide name(place.name);
    Inode inode = open(file);
    Inode folder = open(place.folder);
    check(ntfs_link(inode.get(), folder.get(), name.units.get(), name.nameLength()), "ntfs");
    store(std::move(folder));
    store(std::move(inode));
  }

  void move(FileId id, const Place& from, const Place& to) override {
    link(id, to);
    remove(id, from);
  }

  void remove(FileId id, const Place& place) override {
    const Wide name(place.name);
    Inode inode = open(id);
    Inode folder = open(place.folder);
    // The library closes both inodes, whatever the outcome.
    check(ntfs_delete(volume_, nullptr, inode.release(), folder.release(), name.units.get(), name.nameLength()),
          "ntfs");
  }

  void close() override { check(ntfs_umount(volume_, FALSE), "ntfs"); }

 private:
  Inode open(FileId id) { return {require(ntfs_inode_open(volume_, id)), ntfs_inode_close}; }

  Entry describe(const std::string& name, FileId id, unsigned entryType) {
    const Inode inode(ntfs_inode_open(volume_, id), ntfs_inode_close);
    if (!inode) return {name, id, Kind::kUnreadable, 0, 0, 0, {}};
    return {name,
            id,
            kindOf(inode.get(), entryType),
            static_cast<uint64_t>(inode->data_size),
            le16_to_cpu(inode->mrec->link_count),
            millisecondsOf(inode->last_mft_change_time),
            {millisecondsOf(inode->last_data_change_time)}};
  }

  ntfs_volume* volume_;
};

}  // namespace

std::unique_ptr<Filesystem> openFilesystem(Device& device, const OpenOptions& options) {
  return std::make_unique<Ntfs>(device, options.writable);
}

}  // namespace coffer
