#include "native/crypto/self_test.h"

#include <algorithm>
#include <charconv>
#include <string_view>
#include <vector>

#include "native/crypto/argon2.h"
#include "native/crypto/block_cipher.h"
#include "native/crypto/cpu.h"
#include "native/crypto/errors.h"
#include "native/crypto/pbkdf2.h"

namespace coffer {
namespace {

using Buffer = std::vector<uint8_t>;

struct CipherVector {
  const char* name;
  std::string_view key, plaintext, ciphertext;
};

// In the order of enum Cipher. From FIPS 197, NESSIE, the Twofish paper, RFC 3713 and RFC 7801.
constexpr CipherVector kCipherVectors[] = {
    {"AES", "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f", "00112233445566778899aabbccddeeff",
     "8ea2b7ca516745bfeafc49904b496089"},
    {"Serpent", "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f", "00112233445566778899aabbccddeeff",
     "2868b7a2d28ecd5e4fdefac3c4330074"},
    {"Twofish", "0123456789abcdeffedcba987654321000112233445566778899aabbccddeeff", "00000000000000000000000000000000",
     "37527be0052334b89f0cfccae87cfa20"},
    {"Camellia", "0123456789abcdeffedcba987654321000112233445566778899aabbccddeeff", "0123456789abcdeffedcba9876543210",
     "9acc237dff16d76c20ef7c919e3a7509"},
    {"Kuznyechik", "8899aabbccddeeff0011223344556677fedcba98765432100123456789abcdef",
     "1122334455667700ffeeddccbbaa9988", "7f679d90bebc24305a468d42b9d4edcd"},
};

struct Pbkdf2Vector {
  const char* name;
  std::string_view key;
};

// In the order of enum Hash: "password", "salt", two iterations, as libgcrypt derives them.
constexpr Pbkdf2Vector kPbkdf2Vectors[] = {
    {"HMAC-SHA-512", "e1d9c16aa681708a45f5c7c4e215ceb66e011a2e"},
    {"HMAC-SHA-256", "ae4d0c95af6b46d32d0adff928f06dd02a303f8e"},
    {"HMAC-Whirlpool", "110b2e4266f03c334f6085bf421a68d6976a2f76"},
    {"HMAC-BLAKE2s-256", "7b88e65e6e95a118bc995f681a391cbd7b46e0cf"},
    {"HMAC-Streebog", "5a585bafdfbb6e8830d6d68aa3b43ac00d2e4aeb"},
    {"HMAC-RIPEMD-160", "768dcc27b7bfdef794a1ff9d935090fcf598555e"},
};

const std::atomic<bool> kNeverStop = false;

Buffer fromHex(std::string_view hex) {
  Buffer bytes(hex.size() / 2);
  for (size_t i = 0; i < bytes.size(); ++i) std::from_chars(&hex[2 * i], &hex[2 * i] + 2, bytes[i], 16);
  return bytes;
}

std::span<const uint8_t> fromText(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

void require(bool correct, const char* algorithm) {
  if (!correct) throw CryptoError("ESELFTEST", algorithm);
}

// Copies of `block` that fill two data units, each XORed with its XTS tweak.
Buffer masked(const Buffer& block, const Buffer& unitTweaks) {
  Buffer units;
  for (size_t unit = 0; unit < 2; ++unit) {
    unsigned __int128 tweak = 0;
    std::copy_n(&unitTweaks[unit * kBlockBytes], kBlockBytes, reinterpret_cast<uint8_t*>(&tweak));
    for (size_t i = 0; i < kUnitBlocks; ++i, tweak = tweak << 1 ^ (tweak >> 127) * 0x87) {
      for (size_t byte = 0; byte < kBlockBytes; ++byte)
        units.push_back(block[byte] ^ static_cast<uint8_t>(tweak >> 8 * byte));
    }
  }
  return units;
}

// The first and last block of vector 10 of IEEE 1619.
void testXts() {
  const Cipher layers[] = {Cipher::Aes};
  const XtsCascade xts(layers, fromHex("2718281828459045235360287471352662497757247093699959574966967627"
                                       "3141592653589793238462643383279502884197169399375105820974944592"));
  Buffer unit(kDataUnitBytes);
  for (size_t i = 0; i < unit.size(); ++i) unit[i] = i;
  xts.encrypt(unit.data(), unit.data(), unit.size(), 0xff);
  unit.erase(unit.begin() + kBlockBytes, unit.end() - kBlockBytes);
  require(unit == fromHex("1c3b3a102f770386e4836c99e370cf9bc4f36ffda9fcea70b9c6e693e148c151"), "XTS");
}

}  // namespace

// With the tweaks added beforehand, every lane of the widest kernel sees the published plaintext, and only if the
// kernel's own tweaks are right.
void testCipher(Cipher cipher, const CipherKernel& kernel) {
  const CipherVector& vector = kCipherVectors[static_cast<size_t>(cipher)];
  const Buffer tweaks = fromHex("243f6a8885a308d313198a2e037073c4a4093822299f31d0082efa98ec4e6c89");
  const Buffer plaintext = masked(fromHex(vector.plaintext), tweaks);
  const BlockCipher keyed(kernel, std::span<const uint8_t, kCipherKeyBytes>(fromHex(vector.key)));
  Buffer data(plaintext.size());
  keyed.xts(true, data.data(), plaintext.data(), data.size(), tweaks.data());
  require(data == masked(fromHex(vector.ciphertext), tweaks), vector.name);
  keyed.xts(false, data.data(), data.data(), data.size(), tweaks.data());
  require(data == plaintext, vector.name);
}

const CipherKernel& testedCipherKernel(Cipher cipher) {
  const CipherKernel& kernel = cipherKernel(cipher);
  testCipher(cipher, kernel);
  return kernel;
}

void testPbkdf2(Hash hash) {
  const Pbkdf2Vector& vector = kPbkdf2Vectors[static_cast<size_t>(hash)];
  const Buffer expected = fromHex(vector.key);
  for (const size_t lanes : {size_t{1}, pbkdf2Lanes(hash)}) {
    std::vector<Buffer> keys(lanes, Buffer(expected.size()));
    std::vector<Pbkdf2Block> blocks(keys.size());
    for (size_t lane = 0; lane < keys.size(); ++lane) blocks[lane] = {fromText("salt"), 0, keys[lane]};
    pbkdf2(hash, fromText("password"), 2, blocks, kNeverStop);
    for (const Buffer& key : keys) require(key == expected, vector.name);
  }
}

// From the tests of Argon2's reference implementation; the vector of RFC 9106 has four lanes.
void testArgon2() {
  const Buffer expected = fromHex("9dfeb910e80bad0311fee20f9c0e2b12c17987b4cac90c2ef54d5b3021c68bfe");
  Buffer key(expected.size());
  argon2id(fromText("password"), fromText("somesalt"), 256, 2, key, kNeverStop);
  require(key == expected, "Argon2id");
}

void testEverything() {
  for (size_t cipher = 0; cipher < std::size(kCipherVectors); ++cipher) testedCipherKernel(static_cast<Cipher>(cipher));
  testXts();
  for (size_t hash = 0; hash < std::size(kPbkdf2Vectors); ++hash) testPbkdf2(static_cast<Hash>(hash));
  testArgon2();
}

}  // namespace coffer
