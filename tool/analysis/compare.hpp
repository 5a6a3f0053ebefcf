#pragma once

#include "tool/model/comparison.hpp"

namespace heapvet::analysis {

/// The outcome is clean only if both reports are whole, both sought leaks, and every finding of
/// the new one could be matched or told apart.
[[nodiscard]] model::Comparison compare(model::Side before, model::Side after);

}  // namespace heapvet::analysis
