// What the property test tells a driver: lines of "KIND COUNT SEED".
#pragma once

#include <array>
#include <string_view>

namespace heapvet::stress {

/// A step makes COUNT operations of its kind, and draws their arguments from SEED.
struct StepKind {
  std::string_view name;
  /// How many of every thousand operations of a "mixed" step are of this kind.
  unsigned share;
};

inline constexpr std::array step_kinds{
    StepKind{"allocate", 330},    StepKind{"reallocate", 130}, StepKind{"free", 330},
    StepKind{"largest", 2},       StepKind{"own_heap", 130},   StepKind{"add_region", 2},
    StepKind{"figures", 20},      StepKind{"find", 10},        StepKind{"inspect", 5},
    StepKind{"trace", 10},        StepKind{"task", 20},        StepKind{"scope", 4},
    StepKind{"change_setting", 7}};

inline constexpr std::string_view mixed_step = "mixed";

}  // namespace heapvet::stress
