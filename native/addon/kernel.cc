// Leaving the running kernel, for the boot stage.
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <string>

#include "native/addon/binding.h"
#include "native/disk/posix.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

void exportKernel(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "loadKernel", [](Call call) {
    const std::string options = call[2].As<Napi::String>();
    check(syscall(SYS_kexec_file_load, uint64Of(call[0]), uint64Of(call[1]), options.size() + 1, options.c_str(), 0UL),
          "kexec_file_load");
    return call.Env().Undefined();
  });
  exportFunction(exports, "leaveKernel", [](Call call) {
    check(reboot(call[0].ToBoolean() ? RB_KEXEC : RB_AUTOBOOT), "reboot");
    return call.Env().Undefined();
  });
}

const Exports kKernel(exportKernel);

}  // namespace
}  // namespace coffer
