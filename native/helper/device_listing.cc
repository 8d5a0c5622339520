#include "native/helper/device_listing.h"

#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace coffer::helper {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFolder = "/run/coffer-devices";
constexpr size_t kMaxNameBytes = 255;

fs::path fileOf(const std::string& device) { return kFolder / fs::path(device).filename(); }

// udev's encoding of a label, in which a backslash begins an escape.
std::string encodeLabel(const std::string& name) {
  std::string label;
  for (const char byte : name) label += byte == '\\' ? std::string("\\x5c") : std::string(1, byte);
  return label;
}

}  // namespace

// A line break would add a property of the caller's choice to the device, and D-Bus takes only valid text.
bool canBeListedAs(const std::string& name) {
  const auto isPlain = [](char32_t code) { return code >= ' ' && code != 0x7f && (code < 0xd800 || code > 0xdfff); };
  try {
    return name.size() <= kMaxNameBytes && std::ranges::all_of(fs::path(name).u32string(), isPlain);
  } catch (const fs::filesystem_error&) {
    return false;
  }
}

void listDevice(const std::string& device, const Caller& owner, const std::string& name) {
  const passwd* user = getpwuid(owner.uid);
  mkdir(kFolder, 0700);
  std::ofstream file(fileOf(device));
  if (user != nullptr) file << "COFFER_OWNER=" << user->pw_name << "\n";
  if (!name.empty()) {
    file << "UDISKS_NAME=\"" << name << "\"\n";
    // Dolphin ignores that name, and shows only the filesystem's label.
    file << "ID_FS_LABEL_ENC=\"" << encodeLabel(name) << "\"\n";
  }
  file.close();
  // In case udev was faster, this has it apply its rules again.
  std::ofstream(fs::path("/sys/block") / fs::path(device).filename() / "uevent") << "change";
}

void unlistDevice(const std::string& device) { unlink(fileOf(device).c_str()); }

}  // namespace coffer::helper
