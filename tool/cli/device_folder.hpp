#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "tool/cli/analysis_options.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

/// A folder in which each log, trace or JSON report is one device's.
class DeviceFolder {
 public:
  /// Lists the folder, and tells its ELF files from the rest.
  explicit DeviceFolder(const std::string& path);

  /// The files that no report may replace. Earlier reports on a folder are not among them.
  [[nodiscard]] std::vector<std::string> paths() const;

  /// Reads one file at a time. Throws Error if none says anything about a heap.
  [[nodiscard]] model::Report load(const DeviceChoices& choices) const;

 private:
  void classify(const std::string& name);
  [[nodiscard]] bool is_of_inputs_beside(const std::string& name,
                                         const model::Report& stored) const;
  [[nodiscard]] std::vector<analysis::Firmware> firmware_beside(const std::string& name) const;
  [[nodiscard]] std::vector<analysis::Firmware> firmware_for(
      const std::string& name, const std::vector<analysis::Firmware>& given,
      const LoggedHashes& logged_hashes, std::string& warning) const;

  /// Ends with a slash.
  std::string root_;
  /// Paths within the folder, in order.
  std::vector<std::string> names_;
  std::vector<analysis::Firmware> builds_;
  /// Positions in `builds_`.
  std::multimap<std::string, std::size_t, std::less<>> builds_by_folder_;
  std::map<std::string, std::size_t> builds_by_hash_;
  std::vector<std::string> complaints_;
};

}  // namespace heapvet::cli
