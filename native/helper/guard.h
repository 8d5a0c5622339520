#pragma once

#include "native/helper/attachment.h"

namespace coffer::helper {

// Starts the process that builds one attachment for whoever connects to `listener`, and is then sealed. From there on
// it can only release that attachment, which is how a user dismounts with nobody present to answer a prompt.
// One client may come before the builder, to give the volume a scope and have its server started there.
void startGuard(Attachment attachment, int listener);

}  // namespace coffer::helper
