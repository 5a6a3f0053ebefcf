#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tool/cli/analysis_options.hpp"
#include "tool/cli/arguments.hpp"
#include "tool/cli/error.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

/// The input was read, and is no log or has nothing about the heap in it.
class NoHeapOutput : public Error {
 public:
  using Error::Error;
};

/// What a command decides about the reading of its inputs.
struct Loading {
  /// Asked once, if the inputs are logs or traces.
  std::function<analysis::DeviceOptions(const LoggedHashes&)> options;
  symbols::Symbolizer& symbolizer;
  /// Is told the name of an input that is a JSON report, which no option changes.
  std::function<void(const std::string&)> on_stored;
  /// Otherwise firmware that has none of the code addresses only gets a warning.
  bool must_firmware_fit = false;
};

/// Reads the inputs, whose content tells their form, into one report. "-" is standard input.
/// Throws if an input or an ELF file is unusable, or if no input says anything about the heap. One
/// that says nothing among others that do is a `not_watched` note.
[[nodiscard]] model::Report load_report(const std::vector<std::string>& paths,
                                        const Loading& loading);

/// For `heapvet report`. Also throws if the input is a JSON report and `choices` would hide or add
/// findings.
[[nodiscard]] model::Report load_report(const std::vector<std::string>& paths,
                                        const DeviceChoices& choices);

/// Names the choices that a JSON report does not heed. Empty if there are none.
[[nodiscard]] std::string unused_choices_warning(const DeviceChoices& choices);

}  // namespace heapvet::cli
