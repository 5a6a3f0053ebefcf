#pragma once

#include <stdexcept>
#include <string>
#include <system_error>

namespace heapvet::cli {

/// heapvet cannot do its job. The message is one line for the user, and names the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;

  /// Appends the system's words for an errno value.
  Error(const std::string& failure, int error_number)
      : std::runtime_error(failure + ": " + std::generic_category().message(error_number)) {}
};

}  // namespace heapvet::cli
