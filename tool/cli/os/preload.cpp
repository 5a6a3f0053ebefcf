#include "tool/cli/os/preload.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string_view>

#include "protocol/journal.hpp"
#include "tool/cli/error.hpp"

namespace heapvet::cli {

std::string installed_preload_path() {
  std::error_code error;
  const std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", error);
  if (error) {
    throw Error{"heapvet run needs /proc", error.value()};
  }
  return self.parent_path().parent_path() / HEAPVET_PRELOAD_PATH;
}

Preload::Preload(const std::string& library_path)
    : library_(open(library_path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (!library_.is_open()) {
    const int error_number = errno;
    throw Error{"the installation is incomplete: cannot open " + library_path, error_number};
  }
  // The loader splits at spaces and colons and expands dollar signs, with no way to quote them.
  const bool is_plain = library_path.find_first_of(" :$") == std::string::npos;
  loader_path_ = is_plain ? library_path : library_.shared_path();
}

std::vector<std::string> Preload::environment(const std::string& journal_path) const {
  const std::string preload_prefix = "LD_PRELOAD=";
  const std::string journal_prefix = fmt::format("{}=", journal::path_variable);
  std::string preload = preload_prefix + loader_path_;
  std::vector<std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (variable.starts_with(preload_prefix)) {
      const std::string_view users = variable.substr(preload_prefix.size());
      preload.append(users.empty() ? "" : ":").append(users);
    } else if (!variable.starts_with(journal_prefix)) {
      variables.emplace_back(variable);
    }
  }
  variables.push_back(preload);
  variables.push_back(journal_prefix + journal_path);
  return variables;
}

}  // namespace heapvet::cli
