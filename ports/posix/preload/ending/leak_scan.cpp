#include "ports/posix/preload/ending/leak_scan.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/ending/roots.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"

namespace heapvet::preload {
namespace {

using journal::ProblemKind;

enum class Verdict : std::uint8_t {
  lost,
  /// Another lost block points to it.
  lost_indirectly,
  reachable,
  /// Its records were destroyed, it is the parent's to report, or it has been given to the
  /// library. What it points to is not lost.
  not_judged,
};

struct LiveBlock {
  Range data;
  Actor owner;
  Verdict verdict = Verdict::lost;
  /// How much more than it asked for the program may use.
  std::uint32_t extra_bytes = 0;

  [[nodiscard]] Range contents() const { return {data.start, data.end + extra_bytes}; }
};

/// Of a block that holds a region or the trace buffer, only the rest is the program's. This also
/// keeps blocks from overlapping those of a nested region.
template <class Visit>
void visit_programs_parts(const LiveBlock& block, std::span<const Range> library_memory,
                          Visit&& visit) {
  auto inner = std::ranges::lower_bound(library_memory, block.data.start, {}, &Range::start);
  if (inner == library_memory.end() || !block.data.contains(inner->start)) {
    visit(block);
    return;
  }
  Address from = block.data.start;
  const auto visit_up_to = [&](Address end) {
    if (from < end) {
      visit({{from, end}, block.owner, Verdict::not_judged});
    }
  };
  for (; inner != library_memory.end() && inner->start < block.data.end; ++inner) {
    visit_up_to(inner->start);
    from = std::max(from, inner->end);
  }
  visit_up_to(block.data.end);
}

template <class Visit>
void for_each_live_block(std::span<const Range> library_memory, Visit&& visit) {
  const auto visit_owned = [&](Range data, Actor owner, std::size_t extra_bytes = 0) {
    const Verdict verdict = sites::is_inherited(owner.site) ? Verdict::not_judged : Verdict::lost;
    visit_programs_parts({data, owner, verdict, static_cast<std::uint32_t>(extra_bytes)},
                         library_memory, visit);
  };
  library_heap::live_blocks().for_each([&](const ChipBlock& block) {
    visit_owned({block.data, block.data + block.size}, block.owner,
                block.usable_bytes - block.size);
  });
  process_heap::for_each_arena_block([&](const OwnedBlock& owned) {
    if (owned.is_live()) {
      visit_owned(Arena::Layout::data_of(owned.block, owned.owner), owned.owner.actor);
    } else if (owned.has_tag(Tag::condemned)) {
      visit({{owned.block.start, owned.block.end()}, {}, Verdict::not_judged});
    }
  });
  for (const guard::Slot& slot : guard::slots().all()) {
    if (slot.is_live) {
      visit_owned(slot.data, slot.allocated);
    }
  }
  for (const PagedBlock& block : process_heap::paged_blocks().all()) {
    if (!block.freed) {
      visit_owned(block.data, block.allocated);
    }
  }
}

class LeakScan {
 public:
  bool list_blocks(std::span<const Range> library_memory) {
    std::size_t count = 0;
    for_each_live_block(library_memory, [&](const LiveBlock& /*block*/) { ++count; });
    if (!blocks_.reserve(count) || !pending_.reserve(count)) {
      return false;
    }
    for_each_live_block(library_memory, [&](const LiveBlock& block) { blocks_.push(block); });
    const auto by_address = [](const LiveBlock& a, const LiveBlock& b) {
      return a.data.start < b.data.start;
    };
    if (!std::is_sorted(blocks_.begin(), blocks_.end(), by_address)) {
      std::sort(blocks_.begin(), blocks_.end(), by_address);
    }
    if (count != 0) {
      span_ = {blocks_[0].data.start, blocks_[count - 1].data.end + 1};
    }
    return true;
  }

  Roots& roots() { return roots_; }

  void mark_from(const ThreadContext& thread) {
    for (const Word value : thread.registers) {
      follow(value);
    }
    for (const Word value : thread.vector_registers) {
      follow(value);
    }
    // A stack that the program allocated may be known to the kernel alone.
    follow(thread.live_stack);
    follow(thread.control_block);
  }

  void mark_from_memory() {
    for (const Range root : roots_.ranges()) {
      scan(root);
    }
    for (const LiveBlock& block : blocks_) {
      if (block.verdict == Verdict::not_judged) {
        scan(block.contents());
      }
    }
    drain();
  }

  /// Of each group of lost blocks, one that leads to the others stays directly lost.
  void mark_indirect_losses() {
    marking_ = Verdict::lost_indirectly;
    for (LiveBlock& block : blocks_) {
      if (block.verdict == Verdict::lost) {
        leader_ = &block;
        scan(block.contents());
        drain();
      }
    }
  }

  /// Leaves the blocks out of order.
  void write(journal::End& end) {
    LiveBlock* const lost_end =
        std::partition(blocks_.begin(), blocks_.end(),
                       [](const LiveBlock& block) { return block.verdict < Verdict::reachable; });
    for (const LiveBlock& block : std::span{lost_end, blocks_.end()}) {
      if (block.verdict == Verdict::reachable) {
        end.reachable_bytes += block.data.size();
        ++end.reachable_blocks;
      }
    }
    std::sort(blocks_.begin(), lost_end,
              [](const LiveBlock& a, const LiveBlock& b) { return a.owner.site < b.owner.site; });
    for (LiveBlock* first = blocks_.begin(); first != lost_end;) {
      LiveBlock* const last = std::find_if(first, lost_end, [&](const LiveBlock& block) {
        return block.owner.site != first->owner.site;
      });
      write_site({first, last});
      first = last;
    }
  }

 private:
  static void write_site(std::span<const LiveBlock> blocks) {
    journal::Leak leak{};
    Actor owner = blocks.front().owner;
    leak.smallest_bytes = blocks.front().data.size();
    for (const LiveBlock& block : blocks) {
      const std::uint64_t size = block.data.size();
      leak.bytes += size;
      ++leak.blocks;
      if (block.verdict == Verdict::lost_indirectly) {
        leak.indirect_bytes += size;
        ++leak.indirect_blocks;
      }
      leak.smallest_bytes = std::min(leak.smallest_bytes, size);
      leak.largest_bytes = std::max(leak.largest_bytes, size);
      owner.task = block.owner.task == owner.task ? owner.task : TaskId::unknown;
    }
    leak.allocated = sites::record_of(owner);
    journal_writer::append(leak);
  }

  void follow(Word value) {
    if (!span_.contains(value)) {
      return;
    }
    LiveBlock* block =
        std::partition_point(blocks_.begin(), blocks_.end(),
                             [&](const LiveBlock& other) { return other.data.start <= value; }) -
        1;
    if (block->verdict == Verdict::lost && block != leader_ && points_into(value, block->data)) {
      block->verdict = marking_;
      pending_.push(block);
    }
  }

  /// For an array of no objects with destructors, new[] returns the address past its count.
  static bool points_into(Word value, Range data) {
    return data.contains(value) || value == data.start ||
           (value == data.end && data.size() == word_bytes && load(data.start) == 0);
  }

  void scan(Range range) {
    // A guarded block may start at any byte, and then so do the pointers in it.
    const std::size_t skew =
        guard::slots().range().contains(range.start) ? range.start % word_bytes : 0;
    const auto scan_words = [&](Range part) {
      for (Address at = align_up(part.start - skew, word_bytes) + skew;
           skew != 0 && at + word_bytes <= part.end; at += word_bytes) {
        Word value = 0;
        std::memcpy(&value, pointer_to(at), sizeof value);
        follow(value);
      }
      for (Address at = align_up(part.start, word_bytes); at + word_bytes <= part.end;
           at += word_bytes) {
        follow(load(at));
      }
    };
    // Only a block with a whole page in it can have been protected or left untouched.
    if (range.size() < page_bytes) {
      scan_words(range);
    } else {
      roots_.for_each_touched_part(range, scan_words);
    }
  }

  void drain() {
    while (pending_.size() != 0) {
      scan(pending_.pop()->contents());
    }
  }

  Roots roots_;
  List<LiveBlock> blocks_;
  List<LiveBlock*> pending_;
  Range span_;
  Verdict marking_ = Verdict::reachable;
  const LiveBlock* leader_ = nullptr;
};

}  // namespace

std::optional<ProblemKind> scan_for_leaks(const ThreadContext& self,
                                          std::span<const ThreadContext> others,
                                          journal::End& end) {
  LeakScan scan;
  const std::optional<std::span<const Range>> library_memory = library_heap::own_memory();
  if (!library_memory || !scan.list_blocks(*library_memory)) {
    return ProblemKind::scan_out_of_memory;
  }
  if (const std::optional<ProblemKind> problem = scan.roots().find(self, others, *library_memory)) {
    return problem;
  }
  scan.mark_from(self);
  for (const ThreadContext& thread : others) {
    scan.mark_from(thread);
  }
  scan.mark_from_memory();
  scan.mark_indirect_losses();
  scan.write(end);
  return std::nullopt;
}

}  // namespace heapvet::preload
