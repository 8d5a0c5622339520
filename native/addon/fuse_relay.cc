// The native side of fuse-relay.ts.
#include "native/disk/fuse_relay.h"

#include "native/addon/binding.h"

namespace coffer {
namespace {

using Call = const Napi::CallbackInfo&;

std::shared_ptr<FuseRelay> relayOf(const Napi::Value& handle) {
  auto relay = std::dynamic_pointer_cast<FuseRelay>(unwrap<Service>(handle));
  if (!relay) throw Napi::TypeError::New(handle.Env(), "expected a FUSE relay");
  return relay;
}

std::vector<FuseRelay::Extent> extentsOf(const Napi::Value& value) {
  const auto pairs = value.As<Napi::Array>();
  std::vector<FuseRelay::Extent> extents;
  for (uint32_t at = 0; at + 1 < pairs.Length(); at += 2)
    extents.push_back({uint64Of(pairs.Get(at)), uint64Of(pairs.Get(at + 1))});
  return extents;
}

FuseRelay::Listener listenerFor(const Napi::Function& callback) {
  const std::shared_ptr<Napi::ThreadSafeFunction> queue(
      new Napi::ThreadSafeFunction(Napi::ThreadSafeFunction::New(callback.Env(), callback, "fuse", 0, 1)),
      [](Napi::ThreadSafeFunction* function) {
        function->Release();
        delete function;
      });
  return [queue](FuseRelay::Event event, std::vector<uint8_t> request, int error) {
    queue->BlockingCall([event, request = std::move(request), error](Napi::Env env, Napi::Function onEvent) {
      onEvent.Call({Napi::Number::New(env, static_cast<int>(event)),
                    Napi::Buffer<uint8_t>::Copy(env, request.data(), request.size()), Napi::Number::New(env, error)});
    });
  };
}

void exportRelay(Napi::Env, Napi::Object exports) {
  exportFunction(exports, "relayFuse", [](Call call) {
    Fd fuse(static_cast<int>(uint64Of(call[1])));
    return wrap<Service>(call.Env(), std::make_shared<FuseRelay>(unwrap<Disk>(call[0]), std::move(fuse),
                                                                 listenerFor(call[2].As<Napi::Function>())));
  });
  exportFunction(exports, "answerRequest", [](Call call) {
    relayOf(call[0])->answer(bytesOf(call[1]));
    return call.Env().Undefined();
  });
  exportFunction(exports, "answerRead", [](Call call) {
    relayOf(call[0])->answerRead(uint64Of(call[1]), uint64Of(call[2]),
                                 {uint64Of(call[3]), extentsOf(call[4]), uint64Of(call[5])});
    return call.Env().Undefined();
  });
  exportFunction(exports, "storeWrite", [](Call call) {
    relayOf(call[0])->storeWrite(uint64Of(call[1]), extentsOf(call[2]));
    return call.Env().Undefined();
  });
  exportFunction(exports, "nextRequest", [](Call call) {
    return Napi::Number::New(call.Env(), static_cast<double>(relayOf(call[0])->next(bytesOf(call[1]))));
  });
  exportFunction(exports, "endTurn", [](Call call) {
    relayOf(call[0])->endTurn();
    return call.Env().Undefined();
  });
  exportFunction(exports, "forgetExtents", [](Call call) {
    relayOf(call[0])->forgetExtents(uint64Of(call[1]));
    return call.Env().Undefined();
  });
  exportFunction(exports, "relayEnded",
                 [](Call call) { return runOnThread(call.Env(), [relay = relayOf(call[0])] { relay->wait(); }); });
}

const Exports kExports(exportRelay);

}  // namespace
}  // namespace coffer
