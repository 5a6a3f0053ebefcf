#pragma once

#include <string>
#include <vector>

#include "tool/cli/arguments.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

/// Reads the inputs, whose content tells their form, into one report. "-" is standard input.
/// Throws if an input or an ELF file is unusable, or if no input says anything about the heap. One
/// that says nothing among others that do is a `not_watched` note.
[[nodiscard]] model::Report load_report(const std::vector<std::string>& paths,
                                        const DeviceChoices& choices);

}  // namespace heapvet::cli
