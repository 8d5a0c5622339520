// The one PKCS #11 call that pkcs11js cannot make.
#include <dlfcn.h>

#include "native/addon/binding.h"

namespace coffer {
namespace {

using Word = unsigned long;
constexpr Word kUser = 1, kGeneralError = 5;

// The start of CK_FUNCTION_LIST.
struct FunctionList {
  uint8_t version[2];
  void* earlier[18];
  Word (*login)(Word session, Word userType, const uint8_t* pin, Word pinBytes);
};

Word loginAtKeypad(const std::string& path, Word session) {
  const std::unique_ptr<void, int (*)(void*)> library(dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD), dlclose);
  if (!library) return kGeneralError;
  const auto getFunctions = reinterpret_cast<Word (*)(FunctionList**)>(dlsym(library.get(), "C_GetFunctionList"));
  FunctionList* functions = nullptr;
  if (getFunctions == nullptr || getFunctions(&functions) != 0) return kGeneralError;
  return functions->login(session, kUser, nullptr, 0);
}

const Exports kExports([](Napi::Env, Napi::Object exports) {
  exportFunction(exports, "loginAtKeypad", [](const Napi::CallbackInfo& call) {
    return Napi::Number::New(call.Env(),
                             static_cast<double>(loginAtKeypad(call[0].As<Napi::String>(), uint64Of(call[1]))));
  });
});

}  // namespace
}  // namespace coffer
