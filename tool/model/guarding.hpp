// What `heapvet run` did about guard pages, and what it needs to suggest them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace heapvet::model {

struct Guarding {
  enum class Side : std::uint8_t { none, above, below };
  Side side = Side::none;
  bool keeps_alignment = false;
  bool is_by_site = false;
  /// Each FILE:LINE that was to be guarded, but was in no allocation's stack.
  std::vector<std::string> unused_sites{};
  /// Blocks that were to be guarded, but got only canaries.
  std::uint64_t unguarded_blocks = 0;
  /// This command up to the program, without the options about guards and output files.
  std::vector<std::string> plain_command{};
};

}  // namespace heapvet::model
