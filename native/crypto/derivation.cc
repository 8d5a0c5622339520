#include "native/crypto/derivation.h"

#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "native/crypto/argon2.h"
#include "native/crypto/pbkdf2.h"
#include "native/crypto/resources.h"
#include "native/crypto/self_test.h"

namespace coffer {
namespace {

// The key of one XTS layer: the least that is worth trying on a header.
constexpr size_t kUsefulBytes = 64;
constexpr int kNiceness = 5;

size_t blockBytes(const KeyRequest& request) { return request.hash ? digestBytes(*request.hash) : request.bytes; }

// Roughly what a round takes in a job of each hash, in the order of enum Hash. Only the order of jobs depends on it.
constexpr uint64_t kRoundCosts[] = {8, 1, 16, 4, 48, 4};
// How much likelier a volume is to use the first request's hash than another, and one cipher than a cascade.
constexpr uint64_t kFirstHashOdds = 20, kOneCipherOdds = 2;

size_t checkedTotalBytes(const std::vector<KeyRequest>& requests) {
  size_t total = 0;
  for (const KeyRequest& request : requests) {
    if (request.rounds == 0) throw std::invalid_argument("a key needs at least one round");
    if (request.bytes == 0 || request.bytes > kMaxDerivedBytes) throw std::invalid_argument("unsupported key length");
    if (!request.hash && (request.memoryKiB < kArgon2MinMemoryKiB || request.bytes % kArgon2OutputStep != 0)) {
      throw std::invalid_argument("unsupported Argon2id parameters");
    }
    total += request.bytes;
  }
  return total;
}

}  // namespace

Derivation::Derivation(std::span<const uint8_t> password, std::vector<KeyRequest> requests)
    : password_(password), requests_(std::move(requests)), keys_(checkedTotalBytes(requests_)) {
  size_t offset = 0;
  for (const KeyRequest& request : requests_) {
    const size_t blocks = (request.bytes + blockBytes(request) - 1) / blockBytes(request);
    progress_.push_back({offset, std::vector<bool>(blocks)});
    offset += request.bytes;
  }
  planJobs();
  const size_t threads = working_ = std::min<size_t>(cryptoThreads(), jobs_.size());
  try {
    while (threads_.size() < threads) threads_.emplace_back([this] { work(); });
  } catch (...) {
    stopAndJoin();
    throw;
  }
}

Derivation::~Derivation() { stopAndJoin(); }

void Derivation::stopAndJoin() {
  stop();
  for (std::thread& thread : threads_) thread.join();
}

// Most volumes use one cipher, so the first 64 bytes of every request get their lanes before the rest of any. The
// likeliest block starts at once, and the other jobs follow by their cost for their chance. Argon2id comes last because
// it can hold a core for minutes.
void Derivation::planJobs() {
  for (const bool leading : {true, false}) {
    for (size_t index = 0; index < requests_.size(); ++index) {
      const std::optional<Hash> hash = requests_[index].hash;
      for (uint32_t block = 0; hash && block < progress_[index].blocksDone.size(); ++block) {
        if ((block * digestBytes(*hash) < kUsefulBytes) == leading) planBlock(*hash, {index, block});
      }
    }
  }
  const auto cheaper = [this](const Job& one, const Job& other) { return costForChance(one) < costForChance(other); };
  if (!jobs_.empty()) std::stable_sort(jobs_.begin() + 1, jobs_.end(), cheaper);
  for (size_t index = 0; index < requests_.size(); ++index) {
    if (!requests_[index].hash) jobs_.push_back({{index, 0}});
  }
}

uint64_t Derivation::costForChance(const Job& job) const {
  const KeyRequest& request = requests_[job[0].request];
  const bool leading = job[0].block * blockBytes(request) < kUsefulBytes;
  return request.rounds * kRoundCosts[static_cast<size_t>(request.hash.value_or(Hash::Sha512))] *
         (request.hash == requests_[0].hash ? 1 : kFirstHashOdds) * (leading ? 1 : kOneCipherOdds);
}

void Derivation::planBlock(Hash hash, const Part& part) {
  // The likeliest block of its kind keeps its job to itself where that gets it done sooner.
  size_t lanes = pbkdf2FasterAlone(hash) ? 1 : pbkdf2Lanes(hash);
  for (Job& job : jobs_) {
    const KeyRequest& other = requests_[job[0].request];
    if (other.hash != hash || other.rounds != requests_[part.request].rounds) continue;
    if (job.size() < lanes) return job.push_back(part);
    lanes = pbkdf2Lanes(hash);
  }
  jobs_.push_back({part});
}

void Derivation::work() {
  std::unique_lock lock(mutex_);
  while (!stopped_ && !jobs_.empty()) {
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    // Whatever else needs a core meanwhile, such as the volume server's start, should not take the likeliest key's.
    // A thread cannot take its niceness back, so it gives way only while that key is still to come.
    const bool likeliest = job[0].request == 0 && job[0].block == 0;
    if (!likeliest && !progress_[0].blocksDone[0])
      setpriority(PRIO_PROCESS, static_cast<id_t>(syscall(SYS_gettid)), kNiceness);
    lock.unlock();
    std::exception_ptr failure;
    try {
      const std::optional<Hash> hash = requests_[job[0].request].hash;
      if (hash ? runPbkdf2(*hash, job) : runArgon2(job)) announceKeys(job);
    } catch (...) {
      failure = std::current_exception();
    }
    wipeScratch();
    lock.lock();
    // The other jobs go on: too little memory for Argon2id must not keep a PBKDF2 volume shut.
    if (!failure_) failure_ = failure;
  }
  --working_;
  changed_.notify_all();
}

bool Derivation::runPbkdf2(Hash hash, const Job& job) {
  announceStart(job);
  testPbkdf2(hash);
  std::vector<Pbkdf2Block> blocks;
  blocks.reserve(job.size());
  for (const Part& part : job) blocks.push_back({requests_[part.request].salt, part.block, output(part)});
  return pbkdf2(hash, password_.span(), requests_[job[0].request].rounds, blocks, stopped_);
}

bool Derivation::runArgon2(const Job& job) {
  const KeyRequest& request = requests_[job[0].request];
  const uint64_t bytes = uint64_t{request.memoryKiB} * 1024;
  if (!reserveMemory(bytes)) return false;
  const auto giveBack = [&] {
    const std::lock_guard lock(mutex_);
    memoryReserved_ -= bytes;
    changed_.notify_all();
  };
  try {
    announceStart(job);
    testArgon2();
    const bool done =
        argon2id(password_.span(), request.salt, request.memoryKiB, request.rounds, output(job[0]), stopped_);
    giveBack();
    return done;
  } catch (...) {
    giveBack();
    throw;
  }
}

// Waits until `bytes` fit beside the other jobs' memory. Returns false if stopped first.
bool Derivation::reserveMemory(uint64_t bytes) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return stopped_ || memoryReserved_ == 0 || memoryReserved_ + bytes <= memoryBudget_; });
  if (stopped_) return false;
  if (memoryReserved_ == 0) {
    const uint64_t available = availableMemory();
    if (bytes > available) throw std::bad_alloc();
    // Running side by side only saves time, which is not worth the last of the machine's memory.
    memoryBudget_ = available / 4 * 3;
  }
  memoryReserved_ += bytes;
  return true;
}

void Derivation::announceStart(const Job& job) {
  const std::lock_guard lock(mutex_);
  for (const Part& part : job) {
    if (!std::exchange(progress_[part.request].started, true)) events_.push_back({part.request, 0});
  }
  changed_.notify_all();
}

void Derivation::announceKeys(const Job& job) {
  const std::lock_guard lock(mutex_);
  for (const Part& part : job) progress_[part.request].blocksDone[part.block] = true;
  for (const Part& part : job) {
    const KeyRequest& request = requests_[part.request];
    Progress& progress = progress_[part.request];
    const auto& done = progress.blocksDone;
    const size_t known = (std::find(done.begin(), done.end(), false) - done.begin()) * blockBytes(request);
    const size_t useful = known >= request.bytes ? request.bytes : known - known % kUsefulBytes;
    if (useful > std::exchange(progress.announcedBytes, useful)) events_.push_back({part.request, useful});
  }
  changed_.notify_all();
}

std::span<uint8_t> Derivation::output(const Part& part) const {
  const KeyRequest& request = requests_[part.request];
  const size_t start = part.block * blockBytes(request);
  const size_t size = std::min(blockBytes(request), request.bytes - start);
  return keys_.span().subspan(progress_[part.request].keyOffset + start, size);
}

std::vector<Derivation::Event> Derivation::nextEvents() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return working_ == 0 || (!stopped_ && !events_.empty()); });
  if (stopped_) return {};
  if (events_.empty() && failure_) std::rethrow_exception(failure_);
  return std::exchange(events_, {});
}

std::span<const uint8_t> Derivation::key(size_t request) const {
  return keys_.span().subspan(progress_.at(request).keyOffset, requests_.at(request).bytes);
}

void Derivation::stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  changed_.notify_all();
}

}  // namespace coffer
