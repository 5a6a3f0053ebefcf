#pragma once

#include <optional>
#include <string>

#include "tool/model/fault.hpp"

namespace heapvet::model {

/// One line of a suppressions file: findings that the user knows of and does not want reported.
struct Suppression {
  /// Empty for leaks.
  std::optional<FaultKind> fault_kind{};
  /// Sought in each frame's function, file, file:line, module and address. `*` is any text; `^` and
  /// `$` tie it to the start and the end.
  std::string pattern{};
};

}  // namespace heapvet::model
