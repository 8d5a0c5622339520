#pragma once

#include <cstdint>
#include <functional>
#include <span>

namespace coffer {

// Splits `buffer` into whole data units between `threads`, each of which passes its share to `process` again and again
// for about a tenth of a second. Returns bytes per second, of all threads together.
double measureThroughput(std::span<uint8_t> buffer, unsigned threads,
                         const std::function<void(std::span<uint8_t>)>& process);

}  // namespace coffer
