#include "tool/cli/os/program_check.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <sstream>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/model/names.hpp"
#include "tool/symbols/elf_program.hpp"

namespace heapvet::cli {
namespace {

// The kernel's limits.
constexpr int max_script_depth = 4;
constexpr std::size_t max_script_line_bytes = 256;

constexpr std::string_view glibc_loader = "ld-linux-x86-64.so.2";

/// What is wrong with a file, worded to follow its name.
using Objection = std::optional<std::string>;

bool is_regular_file(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

Objection check_executable(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) {
    return errno == ENOENT ? "does not exist"
                           : "cannot be reached: " + std::generic_category().message(errno);
  }
  if (S_ISDIR(status.st_mode)) {
    return "is a directory";
  }
  if (!S_ISREG(status.st_mode) || faccessat(AT_FDCWD, path.c_str(), X_OK, AT_EACCESS) != 0) {
    return "is not executable";
  }
  return std::nullopt;
}

/// The loader ignores LD_PRELOAD in a program that gains privileges as it starts.
Objection check_privileges(const std::string& path) {
  struct stat status {};
  struct statvfs file_system {};
  if (stat(path.c_str(), &status) != 0 || statvfs(path.c_str(), &file_system) != 0 ||
      (file_system.f_flag & ST_NOSUID) != 0 || prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1) {
    return std::nullopt;
  }
  const auto has_mode = [&status](mode_t bits) { return (status.st_mode & bits) == bits; };
  const auto objection = [](std::string_view reason) {
    return fmt::format("{}, so the loader would ignore heapvet's library; run a plain copy of it",
                       reason);
  };
  if (has_mode(S_ISUID) && status.st_uid != getuid()) {
    return objection("is setuid");
  }
  if (has_mode(S_ISGID | S_IXGRP) && status.st_gid != getgid()) {
    return objection("is setgid");
  }
  if (getuid() != 0 && getxattr(path.c_str(), "security.capability", nullptr, 0) > 0) {
    return objection("has file capabilities");
  }
  return std::nullopt;
}

Objection check_elf(const symbols::ElfProgram& program) {
  if (!program.is_x86_64) {
    return fmt::format("is built for {}, and heapvet run supports only the x86-64 architecture",
                       program.architecture);
  }
  if (!program.is_loadable) {
    return "is an ELF file, but not a program";
  }
  if (program.interpreter.empty()) {
    if (program.soname == glibc_loader) {
      return std::nullopt;
    }
    return program.needs_libraries || !program.soname.empty()
               ? "is a shared library, not a program"
               : "is statically linked, so heapvet cannot replace its malloc; link it dynamically";
  }
  if (model::base_name(program.interpreter) != glibc_loader) {
    return fmt::format("uses the loader {}, and heapvet run supports only glibc's",
                       program.interpreter);
  }
  if (const auto objection = check_executable(program.interpreter)) {
    return fmt::format("needs the loader {}, which {}", program.interpreter, *objection);
  }
  if (!program.sanitizer.empty()) {
    return fmt::format("is built with {}, which has its own malloc; build it without that",
                       program.sanitizer);
  }
  return std::nullopt;
}

/// Nothing if the file may be run but not read.
std::optional<std::string> first_line_of(const std::string& path) {
  std::ifstream file{path, std::ios::binary};
  if (!file) {
    return std::nullopt;
  }
  std::string start(max_script_line_bytes, '\0');
  file.read(start.data(), std::ssize(start));
  return start.substr(0, start.find_first_of(std::string_view{"\n\0", 2}));
}

/// Empty if the line names none.
std::string interpreter_in(std::string_view line) {
  const std::size_t start = line.find_first_not_of(" \t", 2);
  if (!line.starts_with("#!") || start == std::string_view::npos) {
    return {};
  }
  return std::string{line.substr(start, line.find_first_of(" \t", start) - start)};
}

Objection check_binary(const std::string& path) {
  const auto program = symbols::inspect_program(path);
  if (!program) {
    return "is neither an ELF program nor a script with a #! line";
  }
  const Objection objection = check_elf(*program);
  return objection ? objection : check_privileges(path);
}

}  // namespace

std::string find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return name;
  }
  const char* variable = std::getenv("PATH");
  std::istringstream directories{
      fmt::format("{}:", variable != nullptr ? variable : "/bin:/usr/bin")};
  std::string unusable;
  for (std::string directory; std::getline(directories, directory, ':');) {
    std::string candidate = fmt::format("{}/{}", directory.empty() ? "." : directory, name);
    if (!check_executable(candidate)) {
      return candidate;
    }
    if (unusable.empty() && is_regular_file(candidate)) {
      unusable = candidate;
    }
  }
  if (!unusable.empty()) {
    return unusable;
  }
  throw Error{fmt::format("cannot run '{}': it was not found in PATH{}", name,
                          is_regular_file(name) ? "; did you mean ./" + name + "?" : "")};
}

void check_program(const std::string& path) {
  std::string file = path;
  for (int depth = 0; depth <= max_script_depth; ++depth) {
    Objection objection = check_executable(file);
    if (!objection) {
      const auto line = first_line_of(file);
      if (std::string interpreter = interpreter_in(line.value_or("")); !interpreter.empty()) {
        file = std::move(interpreter);
        continue;
      }
      objection = line ? check_binary(file) : check_privileges(file);
    }
    if (!objection) {
      return;
    }
    throw Error{fmt::format("cannot run '{}': {} {}", path,
                            depth == 0 ? "it" : "its interpreter " + file, *objection)};
  }
  throw Error{fmt::format("cannot run '{}': its #! lines nest too deeply", path)};
}

}  // namespace heapvet::cli
