#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "heapvet.h"
#include "tests/stress/model/configured.h"
#include "tests/stress/model/dice.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

/// The open scopes. A block belongs to those that are older than it.
class Scopes {
 public:
  /// Returns the block's age, for `on_freed`.
  std::size_t on_allocated(std::size_t size) {
    for (Scope& scope : open_) {
      scope.bytes += size;
      scope.peak_bytes = std::max(scope.peak_bytes, scope.bytes);
      ++scope.blocks;
    }
    return begun_;
  }

  void on_freed(std::size_t age, std::size_t size) {
    for (Scope& scope : open_) {
      if (scope.age <= age) {
        scope.bytes -= size;
        --scope.blocks;
      }
    }
  }

  void operate(Dice& dice) {
    if (open_.empty() || dice.one_in(2)) {
      begin();
    } else {
      end(dice.below(open_.size()), dice);
    }
  }

  void end_all(Dice& dice) {
    while (!open_.empty()) {
      end(0, dice);
    }
  }

 private:
  struct Scope {
    heapvet_scope_t handle;
    std::size_t age;
    std::size_t bytes = 0;
    std::size_t blocks = 0;
    std::size_t peak_bytes = 0;
  };

  void begin() {
    const heapvet_scope_t handle = CALL(heapvet_scope_begin, HEAPVET_SCOPE_WITHOUT_MALLOC);
    if (options.scope_blocks != 0 && open_.size() != HEAPVET_MAX_SCOPES) {
      open_.push_back({handle, ++begun_});
    } else {
      REQUIRE_THAT(heapvet_scope_end(handle, 0, nullptr), ==, HEAPVET_NOT_CHECKED);
    }
  }

  void end(std::size_t index, Dice& dice) {
    const Scope scope = open_[index];
    open_.erase(open_.begin() + static_cast<std::ptrdiff_t>(index));
    const std::size_t limit =
        dice.one_of({HEAPVET_ANY_PEAK, scope.peak_bytes, scope.peak_bytes - 1});
    heapvet_scope_result_t result{};
    const bool fails = scope.blocks != 0 || scope.peak_bytes > limit;
    REQUIRE_THAT(heapvet_scope_end(scope.handle, limit, &result), ==,
                 fails ? HEAPVET_FAILED : HEAPVET_PASSED);
    REQUIRE_THAT(result.leaks.bytes, ==, scope.bytes);
    REQUIRE_THAT(result.leaks.blocks, ==, scope.blocks);
    REQUIRE_THAT(result.peak_bytes, ==, scope.peak_bytes);
    REQUIRE_THAT(heapvet_scope_end(scope.handle, limit, nullptr), ==, HEAPVET_NOT_CHECKED);
  }

  std::vector<Scope> open_;
  std::size_t begun_ = 0;
};

}  // namespace heapvet::stress
