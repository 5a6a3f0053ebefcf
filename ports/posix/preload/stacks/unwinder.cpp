#include "ports/posix/preload/stacks/unwinder.hpp"

#include <dlfcn.h>
#include <unwind.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include "ports/posix/preload/stacks/unwind_rule.hpp"

namespace heapvet::preload {
namespace {

using Kind = UnwindRule::Kind;

/// A larger step means that the frame pointer has been overwritten.
constexpr std::size_t largest_frame_bytes = std::size_t{1} << 30;

/// A rule in 32 bits.
class PackedRule {
 public:
  explicit PackedRule(std::uint32_t bits) : bits_(bits) {}

  explicit PackedRule(const UnwindRule& rule) : bits_(static_cast<std::uint32_t>(Kind::general)) {
    const auto frame = static_cast<std::uint64_t>(rule.frame_bytes);
    const auto saved = static_cast<std::uint64_t>(rule.saved_frame_pointer_bytes);
    if ((frame & ~frame_mask) == 0 && saved % word_bytes == 0 && saved / word_bytes <= 0xFF) {
      bits_ = static_cast<std::uint32_t>(frame | saved / word_bytes << 24 |
                                         static_cast<std::uint64_t>(rule.kind));
    }
  }

  [[nodiscard]] std::uint32_t bits() const { return bits_; }
  [[nodiscard]] Kind kind() const { return static_cast<Kind>(bits_ & 3U); }
  [[nodiscard]] std::size_t frame_bytes() const { return bits_ & frame_mask; }
  [[nodiscard]] std::size_t saved_frame_pointer_bytes() const { return (bits_ >> 24) * word_bytes; }

 private:
  static constexpr std::uint64_t frame_mask = 0xFFFFF8;

  std::uint32_t bits_;
};

/// The low bits of a return address choose a pair of entries; an entry holds the rest of the
/// address and the rule in one word, so threads share the cache without a lock.
constexpr unsigned index_bits = address_bits - 32;
using Entry = std::atomic<std::uint64_t>;
alignas(16) constinit std::array<std::array<Entry, 2>, std::size_t{1} << index_bits> cache{};

[[gnu::noinline]] PackedRule learn_rule(Address return_address) {
  const PackedRule rule{find_unwind_rule(return_address - 1)};
  if (return_address <= address_mask) {
    std::array<Entry, 2>& pair = cache[return_address % cache.size()];
    pair[1].store(pair[0].load(std::memory_order_relaxed), std::memory_order_relaxed);
    pair[0].store((return_address >> index_bits) << 32 | rule.bits(), std::memory_order_relaxed);
  }
  return rule;
}

[[gnu::always_inline]] inline PackedRule rule_at(Address return_address) {
  for (const Entry& entry : cache[return_address % cache.size()]) {
    const std::uint64_t bits = entry.load(std::memory_order_relaxed);
    if (bits >> 32 == return_address >> index_bits) [[likely]] {
      return PackedRule{static_cast<std::uint32_t>(bits)};
    }
  }
  return learn_rule(return_address);
}

PackedRule rule_at_instruction(Address pc) {
  dl_find_object object{};
  const bool is_in_code = _dl_find_object(pointer_to(pc), &object) == 0;
  // A call through a bad pointer has pushed its return address and done nothing else.
  return PackedRule{is_in_code ? find_unwind_rule(pc)
                               : UnwindRule{Kind::from_stack_pointer, word_bytes, 0}};
}

/// libgcc's unwinder starts here, so frames are skipped until the origin's.
[[gnu::noinline]] std::size_t unwind_generally(const Origin& origin, std::span<Address> frames) {
  struct Walk {
    Address first;
    std::span<Address> frames;
    std::size_t count;
  } walk{origin.frame, frames, 0};
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* argument) {
        Walk& self = *static_cast<Walk*>(argument);
        int is_exact = 0;
        const Address pc = _Unwind_GetIPInfo(context, &is_exact);
        const Address frame = is_exact != 0 ? pc | exact_frame : pc;
        if (pc != 0 && pc <= address_mask && (self.count != 0 || frame == self.first)) {
          self.frames[self.count++] = frame;
        }
        return self.count == self.frames.size() ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &walk);
  return walk.count;
}

}  // namespace

std::size_t unwind(const Origin& origin, std::span<Address> frames) {
  Trail unused{origin.stack_pointer};
  return unwind(origin, frames, unused);
}

std::size_t unwind(const Origin& origin, std::span<Address> frames, Trail& trail) {
  Address stack_pointer = origin.stack_pointer;
  Address frame_pointer = origin.frame_pointer;
  Address frame_pointer_place = 0;
  PackedRule rule = (origin.frame & exact_frame) != 0
                        ? rule_at_instruction(origin.frame & ~exact_frame)
                        : rule_at(origin.frame);
  std::size_t count = 0;
  frames[count++] = origin.frame;
  while (count != frames.size()) {
    if (rule.kind() == Kind::from_stack_pointer) [[likely]] {
      stack_pointer += rule.frame_bytes();
    } else if (rule.kind() == Kind::from_frame_pointer &&
               frame_pointer - stack_pointer < largest_frame_bytes) {
      trail.note_frame_pointer(frame_pointer_place, frame_pointer);
      stack_pointer = frame_pointer + rule.frame_bytes();
    } else if (rule.kind() == Kind::last) {
      break;
    } else {
      trail.spoil();
      return rule.kind() == Kind::general ? std::max(count, unwind_generally(origin, frames))
                                          : count;
    }
    const Address return_address = load(stack_pointer - word_bytes);
    if (return_address > address_mask) {
      trail.spoil();
      break;
    }
    trail.note_return_address(stack_pointer - word_bytes, return_address);
    if (return_address == 0) {
      break;
    }
    if (rule.saved_frame_pointer_bytes() != 0) {
      frame_pointer_place = stack_pointer - rule.saved_frame_pointer_bytes();
      frame_pointer = load(frame_pointer_place);
    }
    frames[count++] = return_address;
    rule = rule_at(return_address);
  }
  return count;
}

void forget_unwind_rules(Range code) {
  for (std::size_t index = 0; index != cache.size(); ++index) {
    for (Entry& entry : cache[index]) {
      if (code.contains((entry.load(std::memory_order_relaxed) >> 32) << index_bits | index)) {
        entry.store(0, std::memory_order_relaxed);
      }
    }
  }
}

}  // namespace heapvet::preload
