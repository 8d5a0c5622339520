// check SEED CASES SUITE...: runs random cases on the CPU path in use, and prints that path.
#include <gcrypt.h>

#include <iostream>
#include <map>

#include "native/crypto/cpu.h"
#include "native/crypto/self_test.h"
#include "native/crypto/testing/check.h"

using namespace coffer::testing;

int main(int count, char** arguments) try {
  const std::map<std::string, void (*)(Random&, unsigned)> suites = {
      {"xts", checkXts},
      {"pbkdf2", checkPbkdf2},
      {"argon2", checkArgon2},
      {"stack", checkStackIsWiped},
      {"faults", checkSelfTestNoticesFaults},
  };
  expect(count > 3, "usage: check SEED CASES SUITE...");
  gcry_check_version(nullptr);
  coffer::testEverything();
  for (int suite = 3; suite < count; ++suite) {
    Random random(std::stoull(arguments[1]));
    for (unsigned number = 0; number < std::stoul(arguments[2]); ++number) suites.at(arguments[suite])(random, number);
  }
  std::cout << coffer::cpuPath() << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
