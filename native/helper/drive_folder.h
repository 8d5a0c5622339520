#pragma once

#include <string>

#include "native/helper/protocol.h"

// /media/<user>/<drive>, where <drive> is a letter or a slot's number.
namespace coffer::helper {

// veracrypt1 and so on. Such a drive's folder is in /media itself.
bool isVeraCryptName(const std::string& name);

Fd makeDriveFolder(const Caller& caller, const std::string& drive);
// Leaves it alone unless it is empty and nothing is mounted on it.
void removeDriveFolder(const Caller& caller, const std::string& drive);

}  // namespace coffer::helper
