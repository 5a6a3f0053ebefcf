#pragma once

#include "tool/model/profile.hpp"
#include "tool/read/json/document.hpp"
#include "tool/read/json/stack_reader.hpp"

namespace heapvet::read::json {

/// Empty for null. Refuses what breaks the model's invariants, such as an index past its list.
[[nodiscard]] model::Profile read_profile(const Value& object, StackReader& stacks);

/// Empty for null.
[[nodiscard]] std::optional<model::Neighbour> read_neighbour(const Value& object,
                                                             StackReader& stacks);

}  // namespace heapvet::read::json
