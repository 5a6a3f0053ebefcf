#pragma once

#include "tool/symbols/symbolizer.hpp"

namespace heapvet {

/// Knows nothing. A test overrides what it needs.
class NoSymbols : public symbols::Symbolizer {
 public:
  std::vector<symbols::Symbol> look_up(const std::string& /*module*/,
                                       model::Address /*address*/) override {
    return {};
  }
  std::vector<model::Address> tail_calls(const std::string& /*module*/,
                                         model::Address /*return_address*/,
                                         const symbols::NameTest& /*is_callee*/) override {
    return {};
  }
  std::string source_line(const std::string& /*file*/, std::uint32_t /*line*/) override {
    return {};
  }
};

}  // namespace heapvet
