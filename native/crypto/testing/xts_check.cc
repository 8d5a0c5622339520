#include <gcrypt.h>

#include <bit>

#include "native/crypto/cpu.h"
#include "native/crypto/errors.h"
#include "native/crypto/self_test.h"
#include "native/crypto/testing/check.h"
#include "native/crypto/testing/plain_kuznyechik.h"

namespace coffer::testing {
namespace {

using Block = PlainKuznyechik::Block;
using Wide = unsigned __int128;
constexpr unsigned kCiphers = 5;

void encryptWithLibgcrypt(Cipher cipher, const Buffer& key, Buffer& data, uint64_t unit) {
  constexpr int kAlgorithms[] = {GCRY_CIPHER_AES256, GCRY_CIPHER_SERPENT256, GCRY_CIPHER_TWOFISH,
                                 GCRY_CIPHER_CAMELLIA256};
  gcry_cipher_hd_t handle = nullptr;
  expect(gcry_cipher_open(&handle, kAlgorithms[static_cast<size_t>(cipher)], GCRY_CIPHER_MODE_XTS, 0) == 0, "open");
  expect(gcry_cipher_setkey(handle, key.data(), key.size()) == 0, "setkey");
  for (size_t at = 0; at < data.size(); at += kDataUnitBytes) {
    const Wide number = unit++;
    gcry_cipher_setiv(handle, &number, sizeof number);
    gcry_cipher_encrypt(handle, &data[at], std::min(kDataUnitBytes, data.size() - at), nullptr, 0);
  }
  gcry_cipher_close(handle);
}

void encryptWithPlainKuznyechik(const Buffer& key, Buffer& data, uint64_t unit) {
  const PlainKuznyechik primary(key.data()), secondary(&key[kCipherKeyBytes]);
  Wide tweak = 0;
  for (size_t at = 0; at < data.size(); at += kBlockBytes, tweak = tweak << 1 ^ (tweak >> 127) * 0x87) {
    if (at % kDataUnitBytes == 0) tweak = std::bit_cast<Wide>(secondary.encrypt(std::bit_cast<Block>(Wide{unit++})));
    const Block mask = std::bit_cast<Block>(tweak);
    store(&data[at], PlainKuznyechik::add(primary.encrypt(PlainKuznyechik::add(load<Block>(&data[at]), mask)), mask));
  }
}

Buffer expectedCiphertext(const std::vector<Cipher>& layers, const Buffer& key, Buffer data, uint64_t unit) {
  for (size_t i = 0; i < layers.size(); ++i) {
    Buffer pair;
    for (const size_t index : {i, layers.size() + i})
      std::copy_n(&key[index * kCipherKeyBytes], kCipherKeyBytes, std::back_inserter(pair));
    if (layers[i] == Cipher::Kuznyechik) {
      encryptWithPlainKuznyechik(pair, data, unit);
    } else {
      encryptWithLibgcrypt(layers[i], pair, data, unit);
    }
  }
  return data;
}

// Any number, or one just short of a carry into another byte, or of wrapping round.
uint64_t randomUnit(Random& random) {
  return random.below(2) == 0 ? random.any() : (UINT64_MAX >> 8 * random.below(8)) - random.below(4);
}

// Runs one direction on misaligned bytes, and checks that their neighbours are left alone.
template <auto Direction>
Buffer transform(Random& random, const XtsCascade& xts, const Buffer& input, uint64_t unit) {
  const size_t inOffset = random.below(64), outOffset = random.below(64);
  Buffer in(inOffset + input.size());
  std::copy(input.begin(), input.end(), in.data() + inOffset);
  const Buffer before = random.bytes(outOffset + input.size() + 64);
  Buffer out = before;
  uint8_t* start = out.data() + outOffset;
  const bool inPlace = random.below(2) == 0;
  if (inPlace) std::copy(input.begin(), input.end(), start);
  (xts.*Direction)(start, inPlace ? start : in.data() + inOffset, input.size(), unit);
  Buffer output(start, start + input.size());
  std::copy_n(before.data() + outOffset, input.size(), start);
  expect(out == before, "XTS wrote outside its buffer");
  return output;
}

struct Fault {
  const CipherKernel* kernel;
  size_t byte;
} fault;

template <auto Direction>
void runWithFault(const void* schedule, uint8_t* out, const uint8_t* in, size_t bytes, const uint8_t* tweaks) {
  (fault.kernel->*Direction)(schedule, out, in, bytes, tweaks);
  out[fault.byte % bytes] ^= 1;
}

}  // namespace

void checkXts(Random& random, unsigned caseNumber) {
  std::vector<Cipher> layers = {static_cast<Cipher>(caseNumber % kCiphers)};
  while (layers.size() < 3 && random.below(3) == 0) layers.push_back(static_cast<Cipher>(random.below(kCiphers)));
  allowHardwareAes(caseNumber % 3 != 2);
  const Buffer key = random.bytes(2 * kCipherKeyBytes * layers.size());
  // Mostly around one batch, sometimes over two pieces.
  const Buffer plaintext = random.bytes(kBlockBytes * random.below(random.below(6) == 0 ? 5000 : 200));
  const uint64_t unit = randomUnit(random);

  const XtsCascade xts(layers, key);
  const Buffer ciphertext = expectedCiphertext(layers, key, plaintext, unit);
  const std::string name = "case " + std::to_string(caseNumber);
  expect(transform<&XtsCascade::encrypt>(random, xts, plaintext, unit) == ciphertext,
         "XTS encryption differs in " + name);
  expect(transform<&XtsCascade::decrypt>(random, xts, ciphertext, unit) == plaintext,
         "XTS decryption differs in " + name);
}

void checkSelfTestNoticesFaults(Random& random, unsigned caseNumber) {
  const auto cipher = static_cast<Cipher>(caseNumber % kCiphers);
  fault = {&cipherKernel(cipher), random.any()};
  CipherKernel faulty = *fault.kernel;
  if (caseNumber % 2 == 0) {
    faulty.encrypt = runWithFault<&CipherKernel::encrypt>;
  } else {
    faulty.decrypt = runWithFault<&CipherKernel::decrypt>;
  }
  std::string code;
  try {
    testCipher(cipher, faulty);
  } catch (const CryptoError& error) {
    code = error.code();
  }
  expect(code == "ESELFTEST", "the self-test passed a faulty kernel");
}

}  // namespace coffer::testing
