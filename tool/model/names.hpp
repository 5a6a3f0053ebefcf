// What the model's values are called. Users script against name_of(): see docs/json.md.
#pragma once

#include <string_view>

#include "tool/model/fault.hpp"
#include "tool/model/report.hpp"

namespace heapvet::model {

[[nodiscard]] std::string_view name_of(FaultKind kind);
[[nodiscard]] std::string_view name_of(Family family);
[[nodiscard]] std::string_view name_of(Occasion occasion);
[[nodiscard]] std::string_view name_of(Evidence evidence);
[[nodiscard]] std::string_view name_of(Place place);
[[nodiscard]] std::string_view name_of(Verdict verdict);
[[nodiscard]] std::string_view name_of(NoteKind kind);

/// What releases the blocks of `family`: "free()", "delete[]".
[[nodiscard]] std::string_view releaser_of(Family family);

/// The call in which a fault came to light, such as "realloc()". Empty if there was none.
[[nodiscard]] std::string_view detecting_call(const FaultFacts& facts);

/// The last component of a path.
[[nodiscard]] std::string_view base_name(std::string_view path);

}  // namespace heapvet::model
