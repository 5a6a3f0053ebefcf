// Learns the shape of a function's frame from its machine code.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "ports/unwind/code_path.hpp"

namespace heapvet::unwind {

/// How to get from a return address to the next, in one word. All zeros says that it is no return
/// address at all.
struct FrameRule {
  /// How far below the caller's stack pointer the registers are saved, in words. 0 for the return
  /// address ends the stack; 0 for the frame pointer leaves it as it is.
  std::uint32_t return_slot : 6 = 0;
  std::uint32_t frame_pointer_slot : 6 = 0;
  std::uint32_t is_guess : 1 = 0;
  std::uint32_t is_from_frame_pointer : 1 = 0;
  std::uint32_t follows_call : 1 = 0;
  /// From the stack pointer, or the frame pointer, up to the caller's stack pointer.
  std::uint32_t frame_words : 17 = 0;
};

/// Reads nothing outside `code`, and at most `most_steps` instructions in each direction.
template <class Isa>
class RuleFinder {
 public:
  static constexpr int most_steps = 512;
  static constexpr std::size_t most_bytes_back = 2048;

  explicit RuleFinder(Range code) : code_(code) {}

  [[nodiscard]] bool follows_call(Address at) const {
    return at % 2 == 0 && at - code_.start >= 4 && at - code_.start <= code_.size() &&
           Isa::ends_in_call(halfword_at(at - 4), halfword_at(at - 2));
  }

  [[nodiscard]] FrameRule rule_at(Address at) {
    if (!follows_call(at)) {
      return {};
    }
    FrameRule rule = from_epilogue(at);
    // After a call that never returns, what looked like an epilogue may have been data.
    const bool wants_check =
        Isa::has_data_in_code && rule.return_slot != 0 && rule.is_from_frame_pointer == 0;
    if (rule.follows_call == 0 || wants_check) {
      const FrameRule other = from_prologue(at);
      if (other.return_slot != 0 &&
          (other.return_slot != rule.return_slot || other.frame_words != rule.frame_words)) {
        rule = other;
        rule.is_guess = 1;
      }
    }
    rule.follows_call = 1;
    return rule;
  }

 private:
  /// The ways not taken, so that a search can back out of a loop or a dead end.
  class Forks {
   public:
    /// False if the search has been here before.
    bool add(Address way, bool is_open) {
      for (std::size_t i = 0; i != count_; ++i) {
        if ((ways_[i] & ~open) == way) {
          return false;
        }
      }
      if (count_ != ways_.size()) {
        ways_[count_++] = is_open ? way | open : way;
      }
      return true;
    }

    /// The latest open way, or 0.
    Address take() {
      for (std::size_t i = count_; i-- != 0;) {
        if ((ways_[i] & open) != 0) {
          return ways_[i] &= ~open;
        }
      }
      return 0;
    }

   private:
    static constexpr Address open = 1;
    std::array<Address, 24> ways_;
    std::size_t count_ = 0;
  };

  [[gnu::noinline]] Flow step(CodePath& path) {
    --steps_left_;
    const Address at = path.pc;
    if (!code_.contains(at + 1) || !code_.contains(at)) {
      return Flow::dead_end;
    }
    const std::uint32_t first = halfword_at(at);
    if (!Isa::is_wide(first)) {
      path.pc += 2;
      return Isa::step_narrow(path, at, first);
    }
    path.pc += 4;
    return code_.contains(at + 3) ? Isa::step_wide(path, at, first, halfword_at(at + 2))
                                  : Flow::dead_end;
  }

  /// `top` is the caller's stack pointer, on the scale of the two places.
  static FrameRule rule_of(std::int32_t frame_bytes, std::int32_t top, std::int32_t return_address,
                           std::int32_t frame_pointer) {
    const auto slot = [top](std::int32_t place) {
      const std::uint32_t below =
          static_cast<std::uint32_t>(top) - static_cast<std::uint32_t>(place);
      return below < 256 && below % 4 == 0 ? below / 4 : 0;
    };
    const auto words = static_cast<std::uint32_t>(frame_bytes) / 4;
    if (slot(return_address) == 0 || words >= 1U << 17 || frame_bytes % 4 != 0) {
      return {};
    }
    return {.return_slot = slot(return_address) & 63,
            .frame_pointer_slot = slot(frame_pointer) & 63,
            .follows_call = 1,
            .frame_words = words & 0x1FFFF};
  }

  /// Every way from a call to the function's end undoes the same frame, so any one will do. That
  /// holds however the compiler has split, moved or repeated the prologue and the epilogue.
  FrameRule from_epilogue(Address at) {
    Forks forks;
    steps_left_ = most_steps;
    for (CodePath path{at}; path.pc != 0 && steps_left_ > 0;) {
      const Flow flow = step(path);
      if (flow == Flow::interrupt_return) {
        return {.follows_call = 1};
      }
      if ((flow == Flow::jump || flow == Flow::leave) && !path.is_lost) {
        FrameRule rule = rule_of(path.stack_pointer, path.stack_pointer, path.return_address_loaded,
                                 path.frame_pointer_loaded);
        if (rule.follows_call != 0) {
          rule.is_from_frame_pointer = path.is_from_frame_pointer;
          return rule;
        }
      }
      if (!goes_on(path, flow, forks)) {
        path = {forks.take()};
      }
    }
    return {};
  }

  static bool goes_on(CodePath& path, Flow flow, Forks& forks) {
    // A new frame means that a call did not return, and that this is the next function.
    if (path.stack_pointer < 0 && !path.is_from_frame_pointer && !path.is_lost) {
      return false;
    }
    if (flow == Flow::branch) {
      // A way that is taken up later starts with the frame whole.
      forks.add(path.target,
                path.stack_pointer == 0 && !path.is_from_frame_pointer && !path.is_lost);
    } else if (flow == Flow::jump) {
      // Inverted, so that it is not taken for a branch to the instruction after it.
      const bool is_new = forks.add(~path.pc & ~Address{1}, false);
      path.pc = path.target;
      return is_new;
    }
    return flow == Flow::next || flow == Flow::call || flow == Flow::branch;
  }

  /// For a function that never returns. The nearest prologue before `at` is very likely its own.
  FrameRule from_prologue(Address at) {
    steps_left_ = most_steps;
    const Address lowest = at - std::min(at - code_.start, most_bytes_back);
    for (Address start = at - 2; start >= lowest + 2 && steps_left_ > 0;) {
      start -= 2;
      if (!Isa::opens_frame(halfword_at(start), halfword_at(start + 2))) {
        continue;
      }
      const bool has_more = start >= lowest + 2 && Isa::precedes_frame(halfword_at(start - 2));
      CodePath path{has_more ? start - 2 : start};
      std::int32_t deepest = 0;
      Flow flow = Flow::next;
      while ((flow == Flow::next || flow == Flow::branch) && path.pc < at && steps_left_ > 0) {
        flow = step(path);
        if (flow == Flow::prologue_call) {
          flow = run_routine(path);
        }
        deepest = std::min(deepest, path.stack_pointer);
      }
      if (path.is_lost) {
        return {};
      }
      if (path.return_address_saved != CodePath::nowhere) {
        return rule_of(-deepest, 0, path.return_address_saved, path.frame_pointer_saved);
      }
    }
    return {};
  }

  Flow run_routine(CodePath& path) {
    const Address after = path.pc;
    Flow flow = Flow::jump;
    while ((flow == Flow::next || flow == Flow::jump) && steps_left_ > 0) {
      path.pc = flow == Flow::jump ? path.target : path.pc;
      flow = step(path);
    }
    path.pc = after;
    path.is_lost = path.is_lost || flow != Flow::leave;
    return Flow::next;
  }

  Range code_;
  int steps_left_ = 0;
};

}  // namespace heapvet::unwind
