#pragma once

#include <cstdint>

namespace coffer {

// Returns the number of processors that this process may run on.
unsigned processorCount();

// How many threads encryption and key derivation should use: every processor, unless the user set a limit.
unsigned cryptoThreads();
// Sets the limit on cryptoThreads(). 0 removes the limit.
void limitCryptoThreads(unsigned threads);

// The bytes that can be allocated without swapping and without passing a control group's limit.
uint64_t availableMemory();

}  // namespace coffer
