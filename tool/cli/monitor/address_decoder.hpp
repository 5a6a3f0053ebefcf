#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tool/analysis/device_analysis.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::cli {

/// Names the code addresses in a line of a device's output. It uses the form of ESP-IDF's monitor,
/// so that a saved session can be read again with no ELF file.
class AddressDecoder {
 public:
  /// `symbolizer` must outlive it. Paths under `working_directory` are shown relative to it.
  AddressDecoder(std::vector<analysis::Firmware> firmware, symbols::Symbolizer& symbolizer,
                 const std::string& working_directory);

  /// Printable lines, without their line breaks.
  [[nodiscard]] std::vector<std::string> decode(std::string_view line) const;

 private:
  [[nodiscard]] std::vector<symbols::Symbol> look_up(model::Address address) const;
  [[nodiscard]] std::string describe(const symbols::Symbol& symbol) const;

  std::vector<analysis::Firmware> firmware_;
  symbols::Symbolizer& symbolizer_;
  std::string path_prefix_;
};

}  // namespace heapvet::cli
