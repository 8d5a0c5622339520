// The native side of disk.ts: decrypted disks, their containers, and the services that export them.
#include "native/disk/disk.h"

#include <cstring>
#include <vector>

#include "native/addon/binding.h"
#include "native/disk/disk_file.h"
#include "native/disk/hold.h"
#include "native/disk/nbd.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

void succeed(int error, const char* operation) {
  if (error != 0) throwErrno(operation, error);
}

Fd adopt(const Napi::Value& value) { return Fd(static_cast<int>(uint64Of(value))); }

DiskLayout layoutOf(const Napi::Object& fields) {
  const auto number = [&](const char* name, uint64_t absent) {
    const Napi::Value value = fields.Get(name);
    return value.IsUndefined() ? absent : uint64Of(value);
  };
  DiskLayout layout;
  layout.start = number("start", 0);
  layout.size = number("size", 0);
  layout.firstUnit = number("firstUnit", layout.start / kDataUnitBytes);
  layout.encryptedSize = number("encryptedSize", layout.size);
  layout.protectedStart = number("protectedStart", 0);
  layout.protectedSize = number("protectedSize", 0);
  layout.plainFirstUnit = fields.Get("plainFirstUnit").ToBoolean();
  layout.readOnly = fields.Get("readOnly").ToBoolean();
  layout.allowDiscard = fields.Get("allowDiscard").ToBoolean();
  if (layout.size % kDataUnitBytes != 0 || layout.encryptedSize % kDataUnitBytes != 0) throwErrno("openDisk", EINVAL);
  return layout;
}

std::unique_ptr<Host> hostOf(const Napi::Value& descriptor, bool watched) {
  Fd file = Fd::duplicate(static_cast<int>(uint64Of(descriptor)));
  if (watched) return std::make_unique<Container>(std::move(file));
  return std::make_unique<Host>(std::move(file));
}

Container& containerOf(const Disk& disk) {
  Container* const container = disk.container();
  if (container == nullptr) throwErrno("container", EINVAL);
  return *container;
}

const char* nameOf(Container::Stop stop) {
  if (stop == Container::Stop::kFull) return "full";
  return stop == Container::Stop::kCut ? "cut" : "rewritten";
}

void exportContainer(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "inspectContainer", [](Call call) {
    return runOnThread(call.Env(), [disk = unwrap<Disk>(call[0])] { containerOf(*disk).inspect(); });
  });
  exportFunction(exports, "moveContainer", [](Call call) {
    const std::shared_ptr<Host> target = hostOf(call[1], false);
    return runOnThread(call.Env(),
                       [disk = unwrap<Disk>(call[0]), target] { succeed(containerOf(*disk).moveTo(*target), "copy"); });
  });
  exportFunction(exports, "noteMoveFailed", [](Call call) {
    containerOf(*unwrap<Disk>(call[0])).noteMoveFailed();
    return call.Env().Undefined();
  });
  exportFunction(exports, "setReserve", [](Call call) {
    containerOf(*unwrap<Disk>(call[0])).setReserve(Fd::duplicate(static_cast<int>(uint64Of(call[1]))));
    return call.Env().Undefined();
  });
  exportFunction(exports, "shareContainer", [](Call call) {
    containerOf(*unwrap<Disk>(call[0])).share();
    return call.Env().Undefined();
  });
  exportFunction(exports, "allowHolds", [](Call call) {
    Hold::allow(call[0].ToBoolean());
    return call.Env().Undefined();
  });
  exportFunction(exports, "endHoldsOnSignal", [](Call call) {
    Hold::endOnSignal(static_cast<int>(uint64Of(call[0])));
    return call.Env().Undefined();
  });
  exportFunction(exports, "isHolding", [](Call call) { return Napi::Boolean::New(call.Env(), Hold::any()); });
}

void exportDisk(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "openDisk", [](Call call) {
    auto cipher = call[1].IsNull() ? nullptr : unwrap<XtsCascade>(call[1]);
    auto host = hostOf(call[0], call[3].ToBoolean());
    return wrap(call.Env(), std::make_shared<Disk>(std::move(host), cipher, layoutOf(call[2].As<Napi::Object>())));
  });
  exportFunction(exports, "readDisk", [](Call call) {
    const auto into = bytesOf(call[1]);
    succeed(unwrap<Disk>(call[0])->read(into.data(), into.size(), uint64Of(call[2])), "read");
    return call.Env().Undefined();
  });
  exportFunction(exports, "writeDisk", [](Call call) {
    const auto from = bytesOf(call[1]);
    const size_t size = from.size() + (call[3].IsUndefined() ? 0 : uint64Of(call[3]));
    std::vector<uint8_t> copy;
    copy.reserve(size);
    copy.assign(from.begin(), from.end());
    copy.resize(size);
    succeed(unwrap<Disk>(call[0])->write(copy.data(), copy.size(), uint64Of(call[2])), "write");
    return call.Env().Undefined();
  });
  exportFunction(exports, "flushDiskSync", [](Call call) {
    succeed(unwrap<Disk>(call[0])->flushHost(), "flush");
    return call.Env().Undefined();
  });
  exportFunction(exports, "flushDisk", [](Call call) {
    return runOnThread(call.Env(), [disk = unwrap<Disk>(call[0])] { succeed(disk->flush(), "flush"); });
  });
  exportFunction(exports, "zeroDisk", [](Call call) {
    return runOnThread(call.Env(), [disk = unwrap<Disk>(call[0]), bytes = uint64Of(call[1]),
                                    offset = uint64Of(call[2])] { succeed(disk->writeZeros(bytes, offset), "write"); });
  });
  exportFunction(exports, "diskState", [](Call call) {
    const auto disk = unwrap<Disk>(call[0]);
    auto state = Napi::Object::New(call.Env());
    state.Set("size", static_cast<double>(disk->layout().size));
    state.Set("readOnly", disk->layout().readOnly);
    state.Set("bytesRead", static_cast<double>(disk->bytesRead));
    state.Set("bytesWritten", static_cast<double>(disk->bytesWritten));
    state.Set("damagePrevented", disk->damagePrevented.load());
    if (const int error = disk->hostError) state.Set("hostError", systemError(call.Env(), error, "").Get("code"));
    const Container* const container = disk->container();
    if (container != nullptr && container->stop() != Container::Stop::kNone) {
      state.Set("stopped", nameOf(container->stop()));
    }
    return state;
  });

  exportFunction(exports, "serveDiskFile",
                 [](Call call) { return wrap(call.Env(), serveDiskFile(unwrap<Disk>(call[0]), adopt(call[1]))); });
  exportFunction(exports, "serveNbd", [](Call call) {
    return wrap(call.Env(), serveNbd(unwrap<Disk>(call[0]), adopt(call[1]), uint64Of(call[2])));
  });
  exportFunction(exports, "serveNbdDevice",
                 [](Call call) { return wrap(call.Env(), serveNbdDevice(unwrap<Disk>(call[0]), adopt(call[1]))); });
  exportFunction(exports, "stopService", [](Call call) {
    return runOnThread(call.Env(), [service = unwrap<Service>(call[0])] { service->stop(); });
  });
}

const Exports kExports(exportDisk);
const Exports kContainerExports(exportContainer);

}  // namespace
}  // namespace coffer
