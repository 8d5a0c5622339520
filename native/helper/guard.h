#pragma once

#include "native/helper/attachment.h"

namespace coffer::helper {

// Starts the guard: a root process that sets up one volume's devices and mounts for the client of `listener`. After the
// request `seal` it sets up nothing more but can still release them, so a dismount needs no password prompt. One
// earlier client may connect first, to give the volume a systemd scope and have its server started there. Throws a
// Refusal if `listener` is not a listening socket.
void startGuard(Attachment attachment, int listener);

}  // namespace coffer::helper
