#pragma once

#include <vector>

#include "tool/model/profile.hpp"
#include "tool/render/json_values.hpp"

namespace heapvet::render {

/// The members of the report's `profile`, except `frames`. Its stacks are indexes into `frames`,
/// which gets each frame once, in the order first used.
[[nodiscard]] Json profile_json(const model::Profile& profile, const model::FrameTable& table,
                                std::vector<model::FrameId>& frames);

}  // namespace heapvet::render
