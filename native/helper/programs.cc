#include "native/helper/programs.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "native/helper/protocol.h"

namespace coffer::helper {
namespace {

std::string find(const std::string& name) {
  for (const char* folder : {"/usr/sbin/", "/usr/bin/", "/sbin/", "/bin/"}) {
    if (access((folder + name).c_str(), X_OK) == 0) return folder + name;
  }
  throw Refusal("program-missing", name);
}

}  // namespace

std::vector<char*> pointersTo(std::span<const std::string> words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (const std::string& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

pid_t startSystemProgram(const std::string& name, std::vector<std::string> arguments, int input, int output,
                         std::vector<std::string> variables) {
  arguments.insert(arguments.begin(), find(name));
  const std::vector<char*> words = pointersTo(arguments);
  variables.emplace_back("LC_ALL=C.UTF-8");
  const std::vector<char*> environment = pointersTo(variables);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) posix_spawn_file_actions_adddup2(&actions, output, stream);
  pid_t child = 0;
  const int error = posix_spawn(&child, words[0], &actions, nullptr, words.data(), environment.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throwErrno(name, error);
  return child;
}

Outcome runSystemProgram(const std::string& name, std::vector<std::string> arguments,
                         std::vector<std::string> variables) {
  const Fd nothing(check(open("/dev/null", O_RDONLY | O_CLOEXEC), "open"));
  // Not a pipe, which a program that turns into a daemon could hold open.
  const Fd output(check(memfd_create("output", MFD_CLOEXEC), "memfd_create"));
  const pid_t child = startSystemProgram(name, std::move(arguments), nothing.get(), output.get(), std::move(variables));

  int status = 0;
  check(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)), "waitpid");
  std::string text(2048, '\0');
  text.resize(check(pread(output.get(), text.data(), text.size(), 0), "read"));
  return {WIFEXITED(status) && WEXITSTATUS(status) == 0, text};
}

}  // namespace coffer::helper
