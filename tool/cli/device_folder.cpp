#include "tool/cli/device_folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "tool/analysis/fleet.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/load_report.hpp"
#include "tool/cli/os/folder.hpp"
#include "tool/cli/os/input_file.hpp"
#include "tool/read/json_report.hpp"
#include "tool/symbols/elf_symbolizer.hpp"
#include "tool/symbols/firmware_file.hpp"

namespace heapvet::cli {
namespace {

using analysis::Firmware;

/// A report on the folder may have been saved in it, and would count every device again.
bool is_own_output(const std::string& name, std::string_view start) {
  const auto has = [&](std::string_view part) { return start.find(part) != std::string::npos; };
  const bool is_page =
      (start.starts_with("<!doctype html") || start.starts_with("<!DOCTYPE html")) &&
      has("heapvet");
  return is_page || name.ends_with(".folded") ||
         (start.starts_with("{\n  \"format\": ") &&
          (has("\n  \"fleet\": {") || has("\n  \"comparison\": ")));
}

std::string_view folder_of(std::string_view path) {
  return path.substr(0, path.rfind('/') + 1);
}

/// A symbolizer keeps its files open, and each device may have a build of its own.
class RenewedSymbolizer {
 public:
  /// Between devices only: it may end the one that it gave before.
  symbols::Symbolizer& next() {
    constexpr std::size_t most_open_builds = 16;
    if (open_builds_.size() >= most_open_builds) {
      symbolizer_ = symbols::make_elf_symbolizer();
      open_builds_.clear();
    }
    return *symbolizer_;
  }

  void on_use(const std::vector<Firmware>& firmware) {
    for (const Firmware& build : firmware) {
      open_builds_.insert(build.path);
    }
  }

 private:
  std::unique_ptr<symbols::Symbolizer> symbolizer_ = symbols::make_elf_symbolizer();
  std::set<std::string> open_builds_;
};

}  // namespace

DeviceFolder::DeviceFolder(const std::string& path)
    : root_(path.ends_with('/') ? path : path + '/') {
  FolderListing listing = list_folder(root_);
  complaints_ = std::move(listing.complaints);
  for (const std::string& name : listing.files) {
    try {
      classify(name);
    } catch (const Error& error) {
      complaints_.emplace_back(error.what());
    }
  }
}

void DeviceFolder::classify(const std::string& name) {
  InputFile file{root_ + name};
  const std::string_view start = file.peek(read::json_telling_bytes);
  if (start.starts_with("\177ELF")) {
    try {
      const symbols::FirmwareFile build = symbols::inspect_firmware(file.name());
      builds_by_folder_.emplace(folder_of(file.name()), builds_.size());
      builds_by_hash_.emplace(build.sha256, builds_.size());
      builds_.push_back({file.name(), build.sha256, build.pointer_bytes});
      return;
    } catch (const std::runtime_error&) {
      // An object file or a core dump: it will be listed as skipped.
    }
  }
  if (!is_own_output(name, start)) {
    names_.push_back(name);
  }
}

std::vector<std::string> DeviceFolder::paths() const {
  std::vector<std::string> list;
  for (const std::string& name : names_) {
    list.push_back(root_ + name);
  }
  for (const Firmware& build : builds_) {
    list.push_back(build.path);
  }
  return list;
}

/// The ELF file in the nearest folder above the log that has any, unless that has several.
std::vector<Firmware> DeviceFolder::firmware_beside(const std::string& name) const {
  const std::string path = root_ + name;
  for (std::string_view folder = folder_of(path); !folder.empty();
       folder = folder_of(folder.substr(0, folder.size() - 1))) {
    if (const auto [first, last] = builds_by_folder_.equal_range(folder); first != last) {
      return std::next(first) == last ? std::vector{builds_[first->second]}
                                      : std::vector<Firmware>{};
    }
  }
  return {};
}

std::vector<Firmware> DeviceFolder::firmware_for(const std::string& name,
                                                 const std::vector<Firmware>& given,
                                                 const LoggedHashes& logged_hashes,
                                                 std::string& warning) const {
  if (given.empty() && builds_.empty()) {
    return {};
  }
  std::vector<std::string> hashes = logged_hashes();
  std::erase_if(hashes, analysis::is_blank_hash);
  if (hashes.empty()) {
    return given.empty() ? firmware_beside(name) : given;
  }
  // After an update, the last dump is of the last build.
  const auto is_logged = [&](const Firmware& build) {
    return build.sha256.starts_with(hashes.back());
  };
  std::vector<Firmware> firmware = given;
  if (const auto found = builds_by_hash_.lower_bound(hashes.back());
      found != builds_by_hash_.end() && is_logged(builds_[found->second])) {
    firmware.push_back(builds_[found->second]);
  }
  const auto logged = std::ranges::find_if(firmware, is_logged);
  if (logged == firmware.end()) {
    // Another build's names would merge this device's findings with the wrong ones.
    warning = fmt::format("no ELF file has the log's SHA256, {}; put that build's in the folder",
                          hashes.back());
    return {};
  }
  std::rotate(firmware.begin(), logged, std::next(logged));
  return firmware;
}

/// `dev0.json` beside the `dev0.log` that it was made from would count that device twice.
bool DeviceFolder::is_of_inputs_beside(const std::string& name, const model::Report& stored) const {
  if (!stored.device || stored.device->inputs.size() != 1) {
    return false;
  }
  const std::string& input = stored.device->inputs.front();
  const std::string beside = std::string{folder_of(name)} + input.substr(folder_of(input).size());
  // Many devices' logs may have had one name, so the report must also be named after it.
  const auto stem = [](const std::string& path) { return path.substr(0, path.rfind('.')); };
  return beside != name && (stem(name) == stem(beside) || stem(name) == beside) &&
         std::ranges::binary_search(names_, beside);
}

model::Report DeviceFolder::load(const DeviceChoices& choices) const {
  if (!choices.addresses.empty()) {
    throw Error{"--address is about one device; name its log, not a folder"};
  }
  const analysis::DeviceOptions common =
      choices.elf_paths.empty() && !builds_.empty()
          ? analysis::DeviceOptions{load_analysis_options(choices)}
          : load_device_options(choices, [] { return std::vector<std::string>{}; });
  RenewedSymbolizer symbolizer;
  analysis::FleetMerger merger;
  for (const std::string& complaint : complaints_) {
    merger.add_unreadable(complaint);
  }
  for (const std::string& name : names_) {
    std::string warning;
    bool is_stored = false;
    const auto options = [&](const LoggedHashes& logged_hashes) {
      analysis::DeviceOptions own = common;
      own.firmware = firmware_for(name, common.firmware, logged_hashes, warning);
      symbolizer.on_use(own.firmware);
      return own;
    };
    const auto on_stored = [&](const std::string& /*path*/) {
      is_stored = true;
      warning = unused_choices_warning(choices);
    };
    try {
      model::Report report = load_report({root_ + name}, {options, symbolizer.next(), on_stored});
      if (!warning.empty()) {
        report.warnings.push_back(std::move(warning));
      }
      if (report.fleet) {
        merger.add_skipped(name);
      } else if (!is_stored || !is_of_inputs_beside(name, report)) {
        merger.add_device(name, report);
      }
    } catch (const NoHeapOutput&) {
      merger.add_skipped(name);
    } catch (const std::runtime_error& error) {
      merger.add_unreadable(error.what());
    }
  }
  model::Report report = std::move(merger).take();
  if (report.fleet->devices.empty()) {
    throw Error{is_incomplete(report)
                    ? report.notes.front().message
                    : fmt::format("the folder {} has no {}", root_,
                                  names_.empty() ? "logs" : "file with heap output")};
  }
  return report;
}

}  // namespace heapvet::cli
