#include "tool/cli/analysis_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "tool/cli/error.hpp"
#include "tool/cli/os/input_file.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/project_builds.hpp"
#include "tool/model/limits.hpp"
#include "tool/read/suppressions.hpp"
#include "tool/symbols/firmware_file.hpp"

namespace heapvet::cli {
namespace {

using analysis::Firmware;

std::string read_suppressions_file(const std::string& path) {
  InputFile file{path};
  std::string bytes;
  std::array<char, 4096> buffer{};
  while (const std::size_t count = file.read(buffer)) {
    bytes.append(buffer.data(), count);
    if (bytes.size() > model::limits::suppression_file_bytes) {
      throw Error{fmt::format("{} is too large to be a suppressions file: the limit is {} MiB",
                              path, model::limits::suppression_file_bytes >> 20U)};
    }
  }
  return bytes;
}

std::string paths_of(const std::vector<Firmware>& firmware) {
  std::string paths;
  for (const Firmware& file : firmware) {
    paths += (paths.empty() ? "" : ", ") + file.path;
  }
  return paths;
}

std::vector<Firmware> named_firmware(const std::vector<std::string>& paths) {
  std::vector<Firmware> firmware;
  for (const std::string& path : paths) {
    const symbols::FirmwareFile file = symbols::inspect_firmware(path);
    // ROM files are published with names only.
    if (!file.has_debug_information && firmware.empty()) {
      tell_user(fmt::format(
          "warning: {} has no debug information; for lines, build it with -g and do not strip it",
          path));
    }
    firmware.push_back({path, file.sha256, file.pointer_bytes});
  }
  return firmware;
}

/// The user did not ask for these, so one that is unusable is no error. Copies count once.
std::vector<Firmware> usable_builds() {
  std::vector<Firmware> builds;
  for (const std::string& path : find_project_builds()) {
    try {
      Firmware build{path, symbols::inspect_firmware(path).sha256};
      if (std::ranges::count(builds, build.sha256, &Firmware::sha256) == 0) {
        builds.push_back(std::move(build));
      }
    } catch (const std::runtime_error& error) {
      tell_user(fmt::format("warning: {}", error.what()));
    }
  }
  return builds;
}

std::vector<Firmware> project_firmware(const LoggedHashes& logged_hashes,
                                       bool is_of_current_build) {
  std::vector<Firmware> builds = usable_builds();
  const bool has_choice = builds.size() > 1;
  if (builds.empty()) {
    return builds;
  }
  if (!has_choice && is_of_current_build) {
    tell_user(fmt::format("using {}, found in this project", builds.front().path));
    return builds;
  }
  const std::string candidates = paths_of(builds);
  const std::vector<std::string> hashes = logged_hashes();
  std::erase_if(builds, [&](const Firmware& build) {
    return std::ranges::none_of(
        hashes, [&](const std::string& digits) { return build.sha256.starts_with(digits); });
  });
  if (builds.size() == 1) {
    tell_user(fmt::format("using {}, whose SHA256 is in the log", builds.front().path));
    return builds;
  }
  if (has_choice) {
    tell_user(fmt::format("warning: this project has several builds; choose one with --elf: {}",
                          candidates));
  }
  return {};
}

}  // namespace

analysis::Options load_analysis_options(const AnalysisChoices& choices) {
  analysis::Options options{.skipped_frames = choices.skipped_frames};
  for (const std::string& path : choices.suppression_paths) {
    const auto rules = read::parse_suppressions(read_suppressions_file(path), path);
    options.suppressions.insert(options.suppressions.end(), rules.begin(), rules.end());
  }
  return options;
}

analysis::DeviceOptions load_device_options(const DeviceChoices& choices,
                                            const LoggedHashes& logged_hashes) {
  return {load_analysis_options(choices),
          choices.elf_paths.empty() ? project_firmware(logged_hashes, choices.is_of_current_build)
                                    : named_firmware(choices.elf_paths),
          choices.addresses};
}

void keep_firmware(const analysis::DeviceOptions& options, symbols::Symbolizer& symbolizer) {
  for (const Firmware& file : options.firmware) {
    symbolizer.keep(file.path);
  }
}

std::vector<std::string> files_read_for(const DeviceChoices& choices,
                                        const std::vector<std::string>& inputs) {
  std::vector<std::string> paths = choices.elf_paths;
  paths.insert(paths.end(), choices.suppression_paths.begin(), choices.suppression_paths.end());
  paths.insert(paths.end(), inputs.begin(), inputs.end());
  return paths;
}

std::string foreign_firmware_message(const std::vector<Firmware>& firmware) {
  return fmt::format(
      "none of the device's code addresses is in {}, so that is not its firmware; give --elf the "
      "ELF file of the build that was flashed",
      paths_of(firmware));
}

}  // namespace heapvet::cli
