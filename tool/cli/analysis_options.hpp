// Turns what the user named into what the analysis takes, reading the files involved.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tool/analysis/device_analysis.hpp"
#include "tool/cli/arguments.hpp"

namespace heapvet::cli {

/// Throws if a suppressions file is unreadable or has a bad line.
[[nodiscard]] analysis::Options load_analysis_options(const AnalysisChoices& choices);

/// Gives the leading digits of each "ELF file SHA256" in the input, as far as they can be known
/// beforehand.
using LoggedHashes = std::function<std::vector<std::string>()>;

/// Also throws for an unusable --elf. With none, it looks in the working directory's project and
/// tells the user what it found; it asks for the hashes only to choose among several builds.
[[nodiscard]] analysis::DeviceOptions load_device_options(const DeviceChoices& choices,
                                                          const LoggedHashes& logged_hashes);

/// For an input that may be live: a rebuild meanwhile does not change what the device runs.
void keep_firmware(const analysis::DeviceOptions& options, symbols::Symbolizer& symbolizer);

/// The files that `choices` name, and then `inputs`.
[[nodiscard]] std::vector<std::string> files_read_for(const DeviceChoices& choices,
                                                      const std::vector<std::string>& inputs);

/// What to say when no code address of the input lies in `firmware`, which is not empty.
[[nodiscard]] std::string foreign_firmware_message(const std::vector<analysis::Firmware>& firmware);

}  // namespace heapvet::cli
