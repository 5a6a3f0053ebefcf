// Starting other programs: they are watched too, even if given an environment of their own, and
// the journal shows which ones could not be. A child of vfork comes here, so nothing allocates.
#include <alloca.h>
#include <spawn.h>
#include <unistd.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/ending/final_check.hpp"
#include "ports/posix/preload/system/environment.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/symbols.hpp"
#include "ports/posix/preload/system/text.hpp"

namespace heapvet::preload {
namespace {

using Strings = char* const*;

constexpr std::string_view preload_variable = "LD_PRELOAD";

constinit Path journal_entry;
constinit Path own_path;

constinit struct {
  decltype(::execve)* execve;
  decltype(::execvpe)* execvpe;
  decltype(::execveat)* execveat;
  decltype(::fexecve)* fexecve;
  decltype(::posix_spawn)* posix_spawn;
  decltype(::posix_spawnp)* posix_spawnp;
  decltype(::system)* system;
  decltype(::popen)* popen;
} libc{};

std::size_t count_of(Strings strings) {
  std::size_t count = 0;
  while (strings != nullptr && strings[count] != nullptr) {
    ++count;
  }
  return count;
}

/// Calls `launch` with `environment`, or with a copy that has heapvet's two variables put back.
template <class Launch>
auto with_watching(Strings environment, Launch&& launch) {
  const char* found = find_variable(environment, preload_variable);
  const std::string_view preloads = found != nullptr ? found : "";
  const bool lacks_library = preloads.find(own_path.view()) == std::string_view::npos;
  const bool lacks_journal = find_variable(environment, journal::path_variable) == nullptr;
  if (!journal_writer::is_attached() || (!lacks_library && !lacks_journal)) {
    return launch(environment);
  }
  const std::size_t count = count_of(environment);
  auto** copy = static_cast<char**>(alloca((count + 3) * sizeof(char*)));
  char** end = std::copy_if(environment, environment + count, copy, [&](const char* entry) {
    return !lacks_library || value_in(entry, preload_variable) == nullptr;
  });
  if (lacks_library) {
    auto* text = static_cast<char*>(
        alloca(preload_variable.size() + own_path.view().size() + preloads.size() + 3));
    *end++ = text;
    const std::string_view separator = preloads.empty() ? "" : ":";
    for (const std::string_view part :
         {preload_variable, {"="}, own_path.view(), separator, preloads}) {
      text = std::copy(part.begin(), part.end(), text);
    }
    *text = '\0';
  }
  if (lacks_journal) {
    *end++ = const_cast<char*>(journal_entry.c_str());
  }
  *end = nullptr;
  return launch(copy);
}

std::string_view name_of(const char* program) {
  return program != nullptr ? program : "";
}

template <class Exec>
int replace_image(const char* program, Strings environment, Exec&& exec) {
  const bool is_own_image = journal_writer::is_own_process();
  if (is_own_image) {
    check_before_exec();
  }
  journal::Launch* record = journal_writer::append(
      journal::Launch{process_id(), false, is_own_image, 0}, name_of(program));
  const int result = with_watching(environment, exec);
  if (record != nullptr) {
    record->failed = true;
  }
  return result;
}

int exec_path(const char* path, Strings arguments, Strings environment) {
  return replace_image(path, environment,
                       [&](Strings watched) { return libc.execve(path, arguments, watched); });
}

int exec_searching(const char* file, Strings arguments, Strings environment) {
  return replace_image(file, environment,
                       [&](Strings watched) { return libc.execvpe(file, arguments, watched); });
}

/// Gathers the arguments of execl and its kin, and the environment after them if there is one.
int exec_listed(decltype(exec_path)* exec, const char* program, const char* first, va_list rest,
                bool has_environment) {
  va_list counted;
  va_copy(counted, rest);
  std::size_t count = 1;
  for (const char* argument = first; argument != nullptr; argument = va_arg(counted, char*)) {
    ++count;
  }
  va_end(counted);
  auto** arguments = static_cast<char**>(alloca(count * sizeof(char*)));
  arguments[0] = const_cast<char*>(first);
  for (std::size_t i = 1; i != count; ++i) {
    arguments[i] = va_arg(rest, char*);
  }
  return exec(program, arguments, has_environment ? va_arg(rest, char**) : environ);
}

int spawn(decltype(::posix_spawn)* start, pid_t* result, const char* program,
          const posix_spawn_file_actions_t* actions, const posix_spawnattr_t* attributes,
          Strings arguments, Strings environment) {
  journal::Launch* record =
      journal_writer::append(journal::Launch{0, false, false, 0}, name_of(program));
  pid_t child = 0;
  const int error = with_watching(environment, [&](Strings watched) {
    return start(&child, program, actions, attributes, arguments, watched);
  });
  if (record != nullptr) {
    record->pid = child;
    record->failed = error != 0;
  }
  if (result != nullptr && error == 0) {
    *result = child;
  }
  return error;
}

/// system and popen take the environment from `environ`, and call nothing that can be replaced.
template <class Run>
auto with_watching_environ(Run&& run) {
  return with_watching(environ, [&](Strings watched) {
    if (watched == environ) {
      return run();
    }
    char** const own = std::exchange(environ, const_cast<char**>(watched));
    const auto result = run();
    environ = own;
    return result;
  });
}

template <class Function>
void look_up(Function*& function, const char* name) {
  function = next_definition<Function>(name);
}

}  // namespace

void set_up_launching(char** environment) {
  look_up(libc.execve, "execve");
  look_up(libc.execvpe, "execvpe");
  look_up(libc.execveat, "execveat");
  look_up(libc.fexecve, "fexecve");
  look_up(libc.posix_spawn, "posix_spawn");
  look_up(libc.posix_spawnp, "posix_spawnp");
  look_up(libc.system, "system");
  look_up(libc.popen, "popen");
  journal_entry << journal::path_variable << "="
                << name_of(find_variable(environment, journal::path_variable));
  Dl_info self{};
  dladdr(&libc, &self);
  own_path << name_of(self.dli_fname);
}

// The signatures are the C library's.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

HEAPVET_EXPORT int execve(const char* path, Strings arguments, Strings environment) noexcept {
  return exec_path(path, arguments, environment);
}

HEAPVET_EXPORT int execv(const char* path, Strings arguments) noexcept {
  return exec_path(path, arguments, environ);
}

HEAPVET_EXPORT int execvpe(const char* file, Strings arguments, Strings environment) noexcept {
  return exec_searching(file, arguments, environment);
}

HEAPVET_EXPORT int execvp(const char* file, Strings arguments) noexcept {
  return exec_searching(file, arguments, environ);
}

HEAPVET_EXPORT int execveat(int directory, const char* path, Strings arguments, Strings environment,
                            int flags) noexcept {
  return replace_image(path, environment, [&](Strings watched) {
    return libc.execveat(directory, path, arguments, watched, flags);
  });
}

HEAPVET_EXPORT int fexecve(int file, Strings arguments, Strings environment) noexcept {
  return replace_image(arguments[0], environment,
                       [&](Strings watched) { return libc.fexecve(file, arguments, watched); });
}

HEAPVET_EXPORT int execl(const char* path, const char* first, ...) noexcept {
  va_list rest;
  va_start(rest, first);
  const int result = exec_listed(exec_path, path, first, rest, false);
  va_end(rest);
  return result;
}

HEAPVET_EXPORT int execle(const char* path, const char* first, ...) noexcept {
  va_list rest;
  va_start(rest, first);
  const int result = exec_listed(exec_path, path, first, rest, true);
  va_end(rest);
  return result;
}

HEAPVET_EXPORT int execlp(const char* file, const char* first, ...) noexcept {
  va_list rest;
  va_start(rest, first);
  const int result = exec_listed(exec_searching, file, first, rest, false);
  va_end(rest);
  return result;
}

HEAPVET_EXPORT int posix_spawn(pid_t* child, const char* path,
                               const posix_spawn_file_actions_t* actions,
                               const posix_spawnattr_t* attributes, Strings arguments,
                               Strings environment) {
  return spawn(libc.posix_spawn, child, path, actions, attributes, arguments, environment);
}

HEAPVET_EXPORT int posix_spawnp(pid_t* child, const char* file,
                                const posix_spawn_file_actions_t* actions,
                                const posix_spawnattr_t* attributes, Strings arguments,
                                Strings environment) {
  return spawn(libc.posix_spawnp, child, file, actions, attributes, arguments, environment);
}

HEAPVET_EXPORT int system(const char* command) {
  return with_watching_environ([&] { return libc.system(command); });
}

HEAPVET_EXPORT FILE* popen(const char* command, const char* mode) {
  return with_watching_environ([&] { return libc.popen(command, mode); });
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace heapvet::preload
