#pragma once

#include <cstdlib>

// The part of mmap that Argon2's arena uses, for WebAssembly, which has one linear memory and no pages to advise on.
// Unlike a real mapping, the memory is not zeroed.
enum { PROT_READ, PROT_WRITE, MAP_PRIVATE, MAP_ANONYMOUS, MADV_HUGEPAGE, MADV_DONTDUMP, MADV_DONTFORK };
#define MAP_FAILED nullptr

inline void* mmap(void*, size_t bytes, int, int, int, int) { return std::malloc(bytes); }
inline void munmap(void* mapping, size_t) { std::free(mapping); }
inline void madvise(void*, size_t, int) {}
