#include "tool/cli/project_builds.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

bool is_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

std::vector<fs::path> entries_of(const fs::path& folder) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator entry{folder, error}; !error && entry != fs::directory_iterator{};
       entry.increment(error)) {
    entries.push_back(entry->path());
  }
  return entries;
}

/// Where ESP-IDF says that the application is. Its `build_dir` goes stale when a project is moved
/// or built in a container, so only the file's name is used.
fs::path described_application(const fs::path& folder) {
  const fs::path path = folder / "project_description.json";
  if (!is_file(path)) {
    return {};
  }
  const auto description = nlohmann::json::parse(std::ifstream{path}, nullptr, false);
  const auto name = description.find("app_elf");
  return name != description.end() && name->is_string()
             ? folder / fs::path{name->get<std::string>()}.filename()
             : fs::path{};
}

}  // namespace

std::vector<std::string> find_project_builds() {
  std::vector<std::string> builds;
  const auto add = [&builds](const fs::path& path) {
    if (is_file(path)) {
      builds.push_back(path.lexically_normal());
    }
  };
  add(described_application("."));
  // A project with several configurations has a folder for each, such as build_esp32c3.
  for (const fs::path& entry : entries_of(".")) {
    if (entry.filename().string().find("build") != std::string::npos) {
      add(described_application(entry));
    }
  }
  if (builds.empty()) {
    for (const fs::path& entry : entries_of("build")) {
      if (entry.extension() == ".elf") {
        add(entry);
      }
    }
  }
  for (const fs::path& environment : entries_of(".pio/build")) {
    add(environment / "firmware.elf");
  }
  std::ranges::sort(builds);
  return builds;
}

}  // namespace heapvet::cli
