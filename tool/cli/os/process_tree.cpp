#include "tool/cli/os/process_tree.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <string>

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

bool has_children() {
  siginfo_t ignored{};
  return waitid(P_ALL, 0, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0;
}

std::multimap<int, int> children_by_parent() {
  std::multimap<int, int> children;
  std::error_code error;
  for (fs::directory_iterator entry{"/proc", error}; entry != end(entry); entry.increment(error)) {
    int pid = 0;
    if (!(std::istringstream{entry->path().filename()} >> pid)) {
      continue;
    }
    // The line is "pid (name) state parent ...", and the name may hold any character.
    std::string line;
    std::getline(std::ifstream{entry->path() / "stat"}, line, '\0');
    char state = 0;
    int parent = 0;
    if (std::istringstream{line.substr(line.rfind(')') + 1)} >> state >> parent) {
      children.emplace(parent, pid);
    }
  }
  return children;
}

}  // namespace

std::vector<int> descendant_pids(const std::vector<int>& excluded) {
  if (!has_children()) {
    return {};
  }
  auto children = children_by_parent();
  std::vector<int> family{getpid()};
  for (std::size_t index = 0; index < family.size(); ++index) {
    while (const auto child = children.extract(family[index])) {
      if (std::ranges::count(excluded, child.mapped()) == 0) {
        family.push_back(child.mapped());
      }
    }
  }
  family.erase(family.begin());
  return family;
}

}  // namespace heapvet::cli
