// What other libraries manage on one thread, a line for each.
//   peers xts CIPHER            MiB/s
//   peers pbkdf2 ROUNDS HASH... seconds for 192 bytes from each hash in turn
#include <botan/cipher_mode.h>
#include <gcrypt.h>
#include <openssl/evp.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <numeric>
#include <sstream>
#include <string>
#include <vector>

namespace {

constexpr size_t kUnit = 512;
constexpr size_t kBuffer = 1 << 20;

template <typename Work>
double secondsFor(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

template <typename Encrypt>
void measureXts(const char* library, Encrypt encrypt) {
  std::vector<uint8_t> buffer(kBuffer);
  double seconds = 0;
  int passes = 0;
  for (; seconds < 0.15; passes++) {
    seconds += secondsFor([&] {
      for (uint64_t unit = 0; unit < kBuffer / kUnit; unit++) {
        uint8_t tweak[16] = {};
        std::memcpy(tweak, &unit, sizeof unit);
        encrypt(tweak, buffer.data() + unit * kUnit);
      }
    });
  }
  std::printf("%s %f\n", library, passes / seconds);
}

void measureCipher(const std::string& name) {
  uint8_t key[64];
  std::iota(key, key + sizeof key, 1);
  const std::map<std::string, std::pair<int, std::string>> ciphers = {
      {"AES", {GCRY_CIPHER_AES256, "AES-256"}},
      {"Serpent", {GCRY_CIPHER_SERPENT256, "Serpent"}},
      {"Twofish", {GCRY_CIPHER_TWOFISH, "Twofish"}},
      {"Camellia", {GCRY_CIPHER_CAMELLIA256, "Camellia-256"}}};
  const auto& [algorithm, botanName] = ciphers.at(name);
  gcry_cipher_hd_t handle = nullptr;
  if (gcry_cipher_open(&handle, algorithm, GCRY_CIPHER_MODE_XTS, 0) || gcry_cipher_setkey(handle, key, sizeof key))
    abort();
  measureXts("libgcrypt", [&](uint8_t* tweak, uint8_t* unit) {
    gcry_cipher_setiv(handle, tweak, 16);
    gcry_cipher_encrypt(handle, unit, kUnit, nullptr, 0);
  });
  const auto mode = Botan::Cipher_Mode::create_or_throw(botanName + "/XTS", Botan::ENCRYPTION);
  mode->set_key(key, sizeof key);
  measureXts("Botan", [&](uint8_t* tweak, uint8_t* unit) {
    mode->start(tweak, 16);
    mode->process(unit, kUnit);
  });
  if (name != "AES") return;
  EVP_CIPHER_CTX* context = EVP_CIPHER_CTX_new();
  if (EVP_EncryptInit_ex(context, EVP_aes_256_xts(), nullptr, key, nullptr) != 1) abort();
  measureXts("OpenSSL", [&](uint8_t* tweak, uint8_t* unit) {
    int length = 0;
    EVP_EncryptInit_ex(context, nullptr, nullptr, nullptr, tweak);
    EVP_EncryptUpdate(context, unit, &length, unit, kUnit);
  });
}

void measureDerivations(unsigned long rounds, const std::vector<std::string>& names) {
  const std::map<std::string, int> hashes = {{"sha512", GCRY_MD_SHA512},
                                             {"sha256", GCRY_MD_SHA256},
                                             {"blake2s", GCRY_MD_BLAKE2S_256},
                                             {"whirlpool", GCRY_MD_WHIRLPOOL},
                                             {"streebog", GCRY_MD_STRIBOG512}};
  uint8_t salt[64] = {}, key[192];
  const double seconds = secondsFor([&] {
    for (const std::string& name : names) {
      if (gcry_kdf_derive("password", 8, GCRY_KDF_PBKDF2, hashes.at(name), salt, sizeof salt, rounds, sizeof key, key))
        abort();
    }
  });
  std::printf("libgcrypt %f\n", seconds);
}

}  // namespace

int main(int count, char** arguments) {
  // libgcrypt has no variable of its own for this. A version that does not know a feature has no code for it either.
  std::istringstream withheld(std::getenv("GCRYPT_WITHHELD") ? std::getenv("GCRYPT_WITHHELD") : "");
  for (std::string feature; withheld >> feature;) gcry_control(GCRYCTL_DISABLE_HWF, feature.c_str(), nullptr);
  gcry_check_version(nullptr);
  const std::vector<std::string> words(arguments + 1, arguments + count);
  if (words.at(0) == "xts") {
    measureCipher(words.at(1));
  } else {
    measureDerivations(std::stoul(words.at(1)), {words.begin() + 2, words.end()});
  }
}
