#pragma once

#include <string>

#include "native/helper/protocol.h"

// Lists a mounted volume's device in the desktop's file managers. assets/linux/85-coffer.rules hides every device of
// Coffer's from udisks, unless it has a file here. The file gives its name, and the user who may eject it.
namespace coffer::helper {

// Whether `name` is one short line of UTF-8. It may be empty.
bool canBeListedAs(const std::string& name);
// Lists `device` under a name that canBeListedAs() has accepted.
void listDevice(const std::string& device, const Caller& owner, const std::string& name);
// Removes the device's file, if it has one.
void unlistDevice(const std::string& device);

}  // namespace coffer::helper
