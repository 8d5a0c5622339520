#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "native/disk/disk.h"

// The two phases of an NBD connection, and what they share.
namespace coffer::nbd {

// The largest request that the protocol tells servers to expect.
constexpr uint32_t kMaxRequestBytes = 32 << 20;

// Thrown when a connection cannot go on: the peer has left, or is out of step.
struct Closed {};

void receiveAll(int socket, void* bytes, size_t size);
void sendAll(int socket, const void* bytes, size_t size);

uint64_t bigEndianAt(const uint8_t* bytes, size_t width);
void putBigEndian(uint8_t* bytes, size_t width, uint64_t value);

// Runs the handshake until the client has chosen the export. Throws Closed if the client leaves or is out of step.
void negotiate(int socket, const DiskLayout& layout, uint32_t sectorSize);
// Answers requests until the client has left or the socket has been shut down.
void transmit(int socket, Disk& disk);

}  // namespace coffer::nbd
