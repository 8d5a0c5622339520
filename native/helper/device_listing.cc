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

// A line break would add a property of the caller's choice to the device, and D-Bus takes only valid text.
bool isPlainLine(const std::string& text) {
  const auto isPlain = [](char32_t code) { return code >= ' ' && code != 0x7f && (code < 0xd800 || code > 0xdfff); };
  try {
    return text.size() <= kMaxNameBytes && std::ranges::all_of(fs::path(text).u32string(), isPlain);
  } catch (const fs::filesystem_error&) {
    return false;
  }
}

}  // namespace

void listDevice(const std::string& device, const Caller& owner, const std::string& name) {
  if (!isPlainLine(name)) refuseMalformed("bad name");
  const passwd* user = getpwuid(owner.uid);
  mkdir(kFolder, 0700);
  std::ofstream file(fileOf(device));
  if (user != nullptr) file << "COFFER_OWNER=" << user->pw_name << "\n";
  if (!name.empty()) file << "UDISKS_NAME=\"" << name << "\"\n";
  file.close();
  // Has udev apply its rules again.
  std::ofstream(fs::path("/sys/block") / fs::path(device).filename() / "uevent") << "change";
}

void unlistDevice(const std::string& device) { unlink(fileOf(device).c_str()); }

}  // namespace coffer::helper
