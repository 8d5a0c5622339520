#include "native/disk/fuse_session.h"

#include <linux/fuse.h>
#include <pthread.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <string>

namespace coffer {
namespace {

constexpr size_t kPageBytes = 4096;
constexpr size_t kWriteHeaderBytes = sizeof(fuse_in_header) + sizeof(fuse_write_in);

// Returns the signal that interrupts a serving thread. A blocking read wakes one thread per request, where poll would
// wake them all, but only a signal interrupts it.
int wakeSignal() {
  static const int number = [] {
    struct sigaction action {};
    action.sa_handler = [](int) {};
    sigaction(SIGRTMIN + 7, &action, nullptr);
    return SIGRTMIN + 7;
  }();
  return number;
}

}  // namespace

void replyDirectly(int fd, uint64_t unique, int error, const void* body, size_t bytes) {
  if (error != 0) bytes = 0;
  fuse_out_header header{static_cast<uint32_t>(sizeof header + bytes), -error, unique};
  const iovec parts[] = {{&header, sizeof header}, {const_cast<void*>(body), bytes}};
  // The write fails only if the kernel has abandoned the request.
  [[maybe_unused]] const ssize_t sent = writev(fd, parts, 2);
}

FuseSession::FuseSession(Fd fuse, const fuse_lowlevel_ops& operations, void* userdata, Shortcut shortcut)
    : shortcut_(std::move(shortcut)) {
  char name[] = "coffer";
  char* words[] = {name};
  fuse_args arguments = FUSE_ARGS_INIT(1, words);
  session_ = fuse_session_new(&arguments, &operations, sizeof operations, userdata);
  fuse_opt_free_args(&arguments);
  if (session_ == nullptr) throwErrno("fuse_session_new", ENOMEM);
  if (fuse_session_mount(session_, ("/dev/fd/" + std::to_string(fuse.get())).c_str()) != 0) {
    fuse_session_destroy(session_);
    throwErrno("fuse_session_mount", EBADF);
  }
  fuse.release();
  wakeSignal();
  running_ = servingThreads();
  for (size_t left = running_; left > 0; left--) threads_.emplace_back([this] { serve(); });
}

FuseSession::~FuseSession() { FuseSession::stop(); }

void FuseSession::serve() {
  const auto storage = std::make_unique_for_overwrite<uint8_t[]>(kMaxFuseTransfer + 3 * kPageBytes);
  const size_t misalignment = reinterpret_cast<uintptr_t>(storage.get()) % kPageBytes;
  uint8_t* const request = storage.get() + 2 * kPageBytes - misalignment - kWriteHeaderBytes;
  const int fd = fuse_session_fd(session_);
  while (!stopping_) {
    const ssize_t size = read(fd, request, kMaxFuseTransfer + kPageBytes);
    if (size < 0 && (errno == EINTR || errno == EAGAIN || errno == ENOENT)) continue;
    if (size <= 0) break;
    if (shortcut_ && shortcut_(fd, {request, static_cast<size_t>(size)})) continue;
    fuse_buf buffer{};
    buffer.size = size;
    buffer.mem = request;
    fuse_session_process_buf(session_, &buffer);
  }
  const std::lock_guard lock(mutex_);
  running_--;
  threadEnded_.notify_all();
}

void FuseSession::wait() {
  std::unique_lock lock(mutex_);
  threadEnded_.wait(lock, [this] { return running_ == 0; });
}

void FuseSession::stop() {
  const std::lock_guard once(stopMutex_);
  if (session_ == nullptr) return;
  stopping_ = true;
  for (std::unique_lock lock(mutex_); running_ > 0;) {
    // Repeated, since a signal that lands just before a thread's read is lost.
    for (auto& thread : threads_) pthread_kill(thread.native_handle(), wakeSignal());
    threadEnded_.wait_for(lock, std::chrono::milliseconds(5), [this] { return running_ == 0; });
  }
  for (auto& thread : threads_) thread.join();
  fuse_session_destroy(std::exchange(session_, nullptr));
}

}  // namespace coffer
