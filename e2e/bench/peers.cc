// peers xts|pbkdf2: prints what libgcrypt, OpenSSL and Botan manage on one thread, a line for each.
#include <botan/cipher_mode.h>
#include <gcrypt.h>
#include <openssl/evp.h>

#include <chrono>
#include <cstdio>
#include <cstring>
#include <numeric>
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
void measureXts(const char* library, const std::string& cipher, Encrypt encrypt) {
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
  std::printf("%s %s %f\n", library, cipher.c_str(), passes / seconds);
}

void measureCiphers() {
  uint8_t key[64];
  std::iota(key, key + sizeof key, 1);
  const std::tuple<std::string, int, std::string> ciphers[] = {{"AES", GCRY_CIPHER_AES256, "AES-256"},
                                                               {"Serpent", GCRY_CIPHER_SERPENT256, "Serpent"},
                                                               {"Twofish", GCRY_CIPHER_TWOFISH, "Twofish"},
                                                               {"Camellia", GCRY_CIPHER_CAMELLIA256, "Camellia-256"}};
  for (const auto& [name, algorithm, botanName] : ciphers) {
    gcry_cipher_hd_t handle = nullptr;
    if (gcry_cipher_open(&handle, algorithm, GCRY_CIPHER_MODE_XTS, 0) || gcry_cipher_setkey(handle, key, sizeof key))
      abort();
    measureXts("libgcrypt", name, [&](uint8_t* tweak, uint8_t* unit) {
      gcry_cipher_setiv(handle, tweak, 16);
      gcry_cipher_encrypt(handle, unit, kUnit, nullptr, 0);
    });
    const auto mode = Botan::Cipher_Mode::create_or_throw(botanName + "/XTS", Botan::ENCRYPTION);
    mode->set_key(key, sizeof key);
    measureXts("Botan", name, [&](uint8_t* tweak, uint8_t* unit) {
      mode->start(tweak, 16);
      mode->process(unit, kUnit);
    });
  }
  EVP_CIPHER_CTX* context = EVP_CIPHER_CTX_new();
  if (EVP_EncryptInit_ex(context, EVP_aes_256_xts(), nullptr, key, nullptr) != 1) abort();
  measureXts("OpenSSL", "AES", [&](uint8_t* tweak, uint8_t* unit) {
    int length = 0;
    EVP_EncryptInit_ex(context, nullptr, nullptr, nullptr, tweak);
    EVP_EncryptUpdate(context, unit, &length, unit, kUnit);
  });
}

void measureDerivations() {
  const std::pair<const char*, int> hashes[] = {{"sha512", GCRY_MD_SHA512},
                                                {"sha256", GCRY_MD_SHA256},
                                                {"blake2s", GCRY_MD_BLAKE2S_256},
                                                {"whirlpool", GCRY_MD_WHIRLPOOL},
                                                {"streebog", GCRY_MD_STRIBOG512}};
  uint8_t salt[64] = {}, key[192];
  for (const auto& hash : hashes) {
    const double seconds = secondsFor([&] {
      if (gcry_kdf_derive("password", 8, GCRY_KDF_PBKDF2, hash.second, salt, sizeof salt, 500'000, sizeof key, key))
        abort();
    });
    std::printf("libgcrypt %s %f\n", hash.first, seconds);
  }
}

}  // namespace

int main(int count, char** arguments) {
  gcry_check_version(nullptr);
  count > 1 && std::string(arguments[1]) == "xts" ? measureCiphers() : measureDerivations();
}
