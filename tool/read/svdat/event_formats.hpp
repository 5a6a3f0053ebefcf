#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "tool/model/sysview.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::read::svdat {

/// The names of events and of their fields. Those of RTOS calls come from an events map.
class EventFormats {
 public:
  /// Reads lines of "id name field=%format ...", and passes over SystemView's other directives.
  /// Throws std::runtime_error if there is no such line.
  void read_map(ByteSource& source);

  /// Gives the fields that the payload holds. Reuses the memory of `into`.
  void describe(const model::sysview::Event& event, model::sysview::Description& into) const;

  [[nodiscard]] static model::sysview::EventIds system_ids();
  [[nodiscard]] model::sysview::EventIds mapped_ids() const;

 private:
  struct Format {
    std::string name{};
    /// As in SystemPacket.
    std::string shape{};
    std::vector<std::string> fields{};
  };

  void add_line(std::string_view line);

  std::map<std::uint32_t, Format> mapped_;
};

}  // namespace heapvet::read::svdat
