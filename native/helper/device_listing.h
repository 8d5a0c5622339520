#pragma once

#include <string>

#include "native/helper/protocol.h"

// Lists a mounted volume's device in the desktop's file managers. assets/linux/85-coffer.rules hides every device of
// Coffer's from udisks, unless it has a file here. The file gives its name, and the user who may eject it.
namespace coffer::helper {

// Lists `device` under `name`, which may be empty. Throws a Refusal unless that is one short line of UTF-8.
void listDevice(const std::string& device, const Caller& owner, const std::string& name);
// Removes the device's file, if it has one.
void unlistDevice(const std::string& device);

}  // namespace coffer::helper
