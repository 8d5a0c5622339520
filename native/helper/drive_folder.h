#pragma once

#include <string>

#include "native/helper/protocol.h"

// Makes and removes the default mount point, /media/<user>/<drive>, where <drive> is a letter or a slot's number.
namespace coffer::helper {

// Whether `name` is "veracrypt" and one or two digits. Such a drive's folder is in /media itself.
bool isVeraCryptName(const std::string& name);

// Opens the drive's folder, making it for `caller` if needed. Throws a Refusal for a bad name or a non-directory.
Fd makeDriveFolder(const Caller& caller, const std::string& drive);
// Removes the drive's folder if it is empty and nothing is mounted on it. Throws a Refusal for a bad name.
void removeDriveFolder(const Caller& caller, const std::string& drive);

}  // namespace coffer::helper
