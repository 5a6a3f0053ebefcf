// What must hold for any input. Each check carries its bytes through a reader, the analysis and the
// renderers. It throws BrokenInvariant if heapvet misbehaves; refusing the input is no fault.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace heapvet::fuzz {

/// Not a std::runtime_error, which is how the readers refuse.
class BrokenInvariant : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

void check_log(std::string_view bytes);
void check_svdat(std::string_view bytes);
void check_json(std::string_view bytes);
void check_suppressions(std::string_view bytes);

/// The JSON report on a log or a trace.
[[nodiscard]] std::string json_of_device_output(std::string_view bytes);

}  // namespace heapvet::fuzz
