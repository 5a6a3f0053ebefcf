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
  static constexpr std::uint32_t guess = 1;
  static constexpr std::uint32_t from_frame_pointer = 2;
  static constexpr std::uint32_t after_call = 0x100;
  static constexpr std::uint32_t most_slot_bytes = 0xFC;
  static constexpr std::uint32_t most_frame_bytes = 0x3FFFC;

  std::uint32_t bits = 0;

  static constexpr FrameRule of(std::uint32_t frame_bytes, std::uint32_t return_slot,
                                std::uint32_t frame_pointer_slot) {
    return {frame_bytes << 14 | frame_pointer_slot << 8 | after_call | return_slot};
  }

  [[nodiscard]] constexpr bool has(std::uint32_t flag) const { return (bits & flag) != 0; }
  /// From the stack pointer, or the frame pointer, up to the caller's stack pointer.
  [[nodiscard]] constexpr std::uint32_t frame_bytes() const { return (bits >> 16) * 4; }
  /// How far below that the return address is, and never further than `frame_bytes` unless they
  /// count from the frame pointer. 0 ends the stack.
  [[nodiscard]] constexpr std::uint32_t return_slot() const { return bits & most_slot_bytes; }
  /// Likewise, but 0 leaves the frame pointer as it is.
  [[nodiscard]] constexpr std::uint32_t frame_pointer_slot() const {
    return (bits >> 8) & most_slot_bytes;
  }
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
    if (rule.bits == 0 || Isa::has_data_in_code) {
      rule = with_prologue(at, rule);
    }
    return {rule.bits | FrameRule::after_call};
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
  static FrameRule rule_of(std::int32_t size, std::int32_t top, std::int32_t return_address,
                           std::int32_t frame_pointer, bool is_from_frame_pointer) {
    const auto bytes = static_cast<std::uint32_t>(size);
    const auto slot = [=](std::int32_t place) {
      const auto below = static_cast<std::uint32_t>(top) - static_cast<std::uint32_t>(place);
      const bool fits = (below & ~FrameRule::most_slot_bytes) == 0;
      return fits && (is_from_frame_pointer || below <= bytes) ? below : 0;
    };
    if (slot(return_address) == 0 || (bytes & ~FrameRule::most_frame_bytes) != 0) {
      return {};
    }
    return {FrameRule::of(bytes, slot(return_address), slot(frame_pointer)).bits |
            (is_from_frame_pointer ? FrameRule::from_frame_pointer : 0)};
  }

  /// Every way from a call to the function's end undoes the same frame, so any one will do. That
  /// holds however the compiler has split, moved or repeated the prologue and the epilogue.
  FrameRule from_epilogue(Address at) {
    Forks forks;
    steps_left_ = most_steps;
    for (CodePath path{at}; path.pc != 0 && steps_left_ > 0;) {
      const Flow flow = step(path);
      if (flow == Flow::interrupt_return) {
        return {FrameRule::after_call};
      }
      if ((flow == Flow::jump || flow == Flow::leave) && !path.is_lost) {
        const FrameRule rule =
            rule_of(path.stack_pointer, path.stack_pointer, path.return_address_loaded,
                    path.frame_pointer_loaded, path.is_from_frame_pointer);
        if (rule.bits != 0) {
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

  /// The nearest prologue before `at` is very likely its own. `rule` is the epilogue's, if any.
  FrameRule with_prologue(Address at, FrameRule rule) {
    // A variadic function's frame starts before its prologue, so only the return address counts.
    const auto agrees = [rule](FrameRule other) {
      return other.frame_bytes() - other.return_slot() == rule.frame_bytes() - rule.return_slot();
    };
    steps_left_ = most_steps;
    Address start = at - 2;
    const bool wants_pointer = rule.has(FrameRule::from_frame_pointer);
    FrameRule nearest = from_prologue(at, start, wants_pointer);
    while (nearest.bits != 0 && (rule.bits == 0 || !agrees(nearest)) && is_literal(start)) {
      nearest = from_prologue(at, start, wants_pointer);
    }
    if (nearest.bits == 0 || (rule.bits != 0 && agrees(nearest))) {
      return rule;
    }
    if (rule.bits != 0) {
      // The nearest may have been other data.
      const FrameRule next = from_prologue(at, start, wants_pointer);
      if (next.bits != 0 && agrees(next)) {
        return {rule.bits | FrameRule::guess};
      }
    }
    return {nearest.bits | FrameRule::guess};
  }

  /// Whether code shortly before `at` loads the word there. Addresses often look like a push.
  [[nodiscard]] bool is_literal([[maybe_unused]] Address at) const {
    if constexpr (Isa::has_data_in_code) {
      constexpr std::size_t reach_bytes = 1024;
      for (Address from = at - std::min(at - code_.start, reach_bytes); from + 2 <= at; from += 2) {
        if (Isa::literal_of(from, halfword_at(from), halfword_at(from + 2)) == align_down(at, 4)) {
          return true;
        }
      }
    }
    return false;
  }

  /// Moves `start` back to the next prologue.
  [[gnu::noinline]] FrameRule from_prologue(Address at, Address& start, bool wants_frame_pointer) {
    const Address lowest = at - std::min(at - code_.start, most_bytes_back);
    while (start >= lowest + 2 && steps_left_ > 0) {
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
      if (wants_frame_pointer && path.frame_pointer_set != CodePath::nowhere) {
        return rule_of(-path.frame_pointer_set, 0, path.return_address_saved,
                       path.frame_pointer_saved, true);
      }
      if (path.is_lost) {
        return {};
      }
      if (path.return_address_saved != CodePath::nowhere) {
        return rule_of(-deepest, 0, path.return_address_saved, path.frame_pointer_saved, false);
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
