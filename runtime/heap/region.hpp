#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <optional>

#include "runtime/base/maybe.hpp"
#include "runtime/base/seal.hpp"
#include "runtime/base/word.hpp"
#include "runtime/heap/free_lists.hpp"

namespace heapvet {

template <class G>
concept RegionGeometry = requires {
  /// Block sizes are multiples of this.
  { G::granule } -> std::convertible_to<std::size_t>;
  /// This far into each block, header included, lies an address that is a multiple of the granule.
  { G::prefix_bytes } -> std::convertible_to<std::size_t>;
  /// What a block adds to a request.
  { G::overhead_bytes } -> std::convertible_to<std::size_t>;
  { G::max_region_bytes } -> std::convertible_to<std::size_t>;
  { G::has_bit_scan } -> std::convertible_to<bool>;
};

/// A header that has been validated.
struct Block {
  static constexpr Word free_flag = 1;
  static constexpr Word follows_free_flag = 2;

  Address start = 0;
  /// Header included.
  std::size_t size = 0;
  Word flags = 0;

  [[nodiscard]] constexpr Address end() const { return start + size; }
  [[nodiscard]] constexpr bool is_free() const { return (flags & free_flag) != 0; }
  [[nodiscard]] constexpr bool follows_free() const { return (flags & follows_free_flag) != 0; }
};

/// The allocator for one stretch of memory: segregated fits, with neighbours merged at once.
///
///     list heads | block | block | ... | end marker
///     used block: header | the caller's
///     free block: header | next | back | ... | own start address
///
/// A header is one sealed word with the size and two flags. Nothing is followed before it has been
/// validated, and an operation that meets damage fails without changing anything. All operations
/// take constant time. The caller locks.
template <RegionGeometry Geometry>
class Region {
 public:
  using Lists = FreeLists<Geometry>;

  static constexpr std::size_t granule = Geometry::granule;
  /// What a free block keeps for itself at its start. It also keeps its last word.
  static constexpr std::size_t free_prefix_bytes = 3 * word_bytes;
  static constexpr std::size_t min_block_bytes = align_up(free_prefix_bytes + word_bytes, granule);
  /// The lists reach this far past the region's size, so that one comparison vets a request before
  /// its overhead is added.
  static constexpr std::size_t spare_bytes = Geometry::overhead_bytes + min_block_bytes;

  static_assert(std::has_single_bit(granule) && granule >= word_bytes && granule >= 4);
  static_assert(Geometry::prefix_bytes % word_bytes == 0);

  /// What `find` came up with.
  struct Fit {
    enum class Outcome { found, none, damaged };
    Outcome outcome = Outcome::none;
    Block block;
    /// The block is the first of this list.
    ListId list = ListId::none;
  };

  /// Makes `memory` one free block. It may later be extended to `max_bytes`. Fails if it is too
  /// small for a block, or too large.
  [[nodiscard, gnu::cold]] bool reset(Range memory, std::size_t max_bytes) {
    if (memory.size() > max_bytes || max_bytes > Geometry::max_region_bytes) {
      return false;
    }
    const std::size_t heads_bytes = Lists::heads_bytes(max_bytes + spare_bytes);
    if (memory.size() < heads_bytes + 2 * (granule + word_bytes) + min_block_bytes) {
      return false;
    }
    const Address heads = align_up(memory.start, word_bytes);
    first_ =
        align_up(heads + heads_bytes + Geometry::prefix_bytes, granule) - Geometry::prefix_bytes;
    max_bytes_ = max_bytes;
    lists_.reset({heads, heads + heads_bytes});
    place_end_marker(first_ + align_down(memory.end - word_bytes - first_, granule),
                     Block::follows_free_flag);
    make_free(first_, end_ - first_);
    return true;
  }

  /// From the first header up to the end marker.
  [[nodiscard, gnu::always_inline]] Range blocks() const { return {first_, end_}; }

  /// The block that starts at `start`, which may be any address at all.
  [[nodiscard, gnu::always_inline]] Maybe<Block> block_at(Address start) const {
    return may_start_block(start) ? read_header(start) : std::nullopt;
  }

  /// The same, if it is a used one, for an address that is known to lie below the end marker,
  /// and to be readable. The caller checks that it has at least `min_block_bytes`.
  [[nodiscard, gnu::always_inline]] Maybe<Block> used_block_within(Address start) const {
    if (!is_aligned(start)) [[unlikely]] {
      return std::nullopt;
    }
    const Word value = load_sealed(start);
    const std::size_t size = value & ~flag_mask;
    if (!fits(start, size) || (value & Block::free_flag) != 0) [[unlikely]] {
      return std::nullopt;
    }
    return Block{start, size, value & flag_mask};
  }

  /// The block after `block`, or the end marker: a used block of size 0.
  [[nodiscard, gnu::always_inline]] Maybe<Block> successor(Block block) const {
    const Maybe<Block> next = read_header(block.end());
    if (!next || next->follows_free() != block.is_free()) [[unlikely]] {
      return std::nullopt;
    }
    return next;
  }

  /// Whether `find` may be asked for a block of up to `size + spare_bytes`.
  [[nodiscard, gnu::always_inline]] bool could_hold(std::size_t size) const {
    return size <= max_bytes_;
  }

  /// A free block of at least `size` bytes, from the lowest class that is sure to have one, unless
  /// the first block of the request's own class will do. `size` is one that it `could_hold`.
  [[nodiscard, gnu::always_inline]] Fit find(std::size_t size) const {
    const ListId own_list = Lists::list_for(size);
    ListId list = own_list;
    Address start = lists_.first_of(list);
    if (start == 0 || falls_short(start, size)) {
      list = lists_.list_above(list);
      if (list == ListId::none) [[unlikely]] {
        return {};
      }
      start = lists_.first_of(list);
    }
    const Maybe<Block> block = listed_block_at(start, size);
    if (!block) [[unlikely]] {
      return {Fit::Outcome::damaged, {}};
    }
    return {Fit::Outcome::found, *block, list};
  }

  /// Whether `find` passes over blocks of that size, as their list's head has been wiped.
  [[nodiscard]] bool has_lost_list_for(std::size_t size) const {
    const ListId list = Lists::list_for(size);
    return lists_.first_of(list) == 0 && lists_.is_marked(list);
  }

  /// Takes what `find` gave out of its list. Fails, and changes nothing, if its links are damaged.
  [[nodiscard, gnu::always_inline]] bool claim(const Fit& fit) {
    return lists_.remove_first(fit.list, fit.block.start);
  }

  /// The largest size for which `find` succeeds.
  [[nodiscard]] std::size_t largest_fit() const {
    const Maybe<Block> block = block_at(lists_.first_of(lists_.highest_list()));
    return block && block->is_free() ? block->size : 0;
  }

  /// The largest size for which `find` is sure to succeed once there is a block of `size`.
  static constexpr std::size_t sure_fit(std::size_t size) {
    return size < 32 * granule
               ? size
               : align_down(size,
                            granule << excess_bits<Geometry::has_bit_scan, 5>(size / granule));
  }

  /// What to add to a size so that `gap_before` is sure to leave room for it.
  static constexpr std::size_t worst_gap(std::size_t alignment) {
    return alignment - granule + min_block_bytes;
  }

  /// How much of `free` to leave unused so that `offset` bytes past a block's prefix is aligned.
  /// `offset` is a multiple of the granule.
  static constexpr std::size_t gap_before(Block free, std::size_t alignment, std::size_t offset) {
    const Address natural = free.start + Geometry::prefix_bytes + offset;
    return align_down(natural, alignment) == natural
               ? 0
               : align_up(natural + min_block_bytes, alignment) - natural;
  }

  /// Cuts a used block out of one that has been claimed, `gap` bytes in. A rest that is too small
  /// to stand alone goes with it.
  [[gnu::always_inline]] Block carve(Block free, std::size_t gap, std::size_t size) {
    Word flags = 0;
    if (gap != 0) [[unlikely]] {
      make_free(free.start, gap);
      flags = Block::follows_free_flag;
    }
    return occupy({free.start + gap, free.end()}, size, flags);
  }

  /// Lets `block` grow to `size` into `next`, which `is_listed` and has the room.
  Block grow(Block block, Block next, std::size_t size) {
    lists_.remove(next.start);
    return occupy({block.start, next.end()}, size, block.flags);
  }

  /// Cuts a used block in two used ones, each of at least the minimum size. Returns the second.
  Block split(Block block, std::size_t first_size) {
    const Block second{block.start + first_size, block.size - first_size, 0};
    write_header({block.start, first_size, block.flags});
    write_header(second);
    return second;
  }

  /// The free block that the used `block` would become part of. Nothing if a neighbour is damaged.
  [[nodiscard, gnu::always_inline]] Maybe<Range> merged_with_neighbours(Block block) const {
    Range merged{block.start, block.end()};
    const Word next = load_sealed(merged.end);
    if (next % granule != 0) {
      const std::size_t size = next - Block::free_flag;
      if (!fits(merged.end, size) || size < min_block_bytes ||
          afresh().lists_.bad_link(merged.end) != 0) [[unlikely]] {
        return std::nullopt;
      }
      merged.end += size;
    } else if (!fits(merged.end, next)) [[unlikely]] {
      return std::nullopt;
    }
    if (block.follows_free()) {
      const Maybe<Block> before = afresh().free_block_before(block);
      if (!before || afresh().lists_.bad_link(before->start) != 0) [[unlikely]] {
        return std::nullopt;
      }
      merged.start = before->start;
    }
    return merged;
  }

  /// Frees `block`. `merged` is what `merged_with_neighbours` gave, and `on_merged` is told of each
  /// header that vanishes into it.
  template <class Notice>
  [[gnu::always_inline]] void release(Block block, Range merged, Notice&& on_merged) {
    if (merged.end != block.end()) {
      lists_.remove(block.end());
      on_merged(block.end());
    } else {
      add_to_sealed(merged.end, Block::follows_free_flag);
    }
    if (merged.start != block.start) {
      lists_.remove(merged.start);
      // The header is left behind inside the merged block, and must not pass for a used one.
      add_to_sealed(block.start, Block::free_flag);
      on_merged(block.start);
    }
    make_free(merged.start, merged.size());
  }

  /// Takes in `bytes` more at the end, a multiple of the granule, as a used block. Fails if the
  /// end marker is damaged or the region would outgrow its lists.
  [[nodiscard]] Maybe<Block> extend(std::size_t bytes) {
    const Maybe<Block> marker = read_header(end_);
    if (!marker || bytes < min_block_bytes || bytes > max_bytes_ - (end_ - first_)) {
      return std::nullopt;
    }
    const Block added{end_, bytes, marker->flags};
    place_end_marker(added.end(), 0);
    write_header(added);
    return added;
  }

  /// The block before one that `follows_free`.
  [[nodiscard, gnu::always_inline]] Maybe<Block> free_block_before(Block block) const {
    const Address start = load(block.start - word_bytes);
    const std::size_t size = block.start - start;
    // Only one header can be right, which makes every other test of it needless.
    if (!Range{first_, block.start}.contains(start) || !is_aligned(start) ||
        load_sealed(start) != size + Block::free_flag) [[unlikely]] {
      return std::nullopt;
    }
    return Block{start, size, Block::free_flag};
  }

  /// Whether the block is free and its links are sound.
  [[nodiscard, gnu::always_inline]] bool is_listed(Block block) const {
    return block.is_free() && lists_.bad_link(block.start) == 0;
  }

  [[nodiscard]] const Lists& lists() const { return lists_; }

  /// Only for putting a damaged region in order; `relist` must follow.
  static void overwrite_header(Block block) { write_header(block); }

  /// Rebuilds the lists and flags from the headers alone, in time that grows with the number of
  /// blocks. Fails if a header is damaged.
  bool relist() {
    lists_.reset(lists_.heads());
    Word flags = 0;
    for (Address start = first_; start != end_;) {
      const Maybe<Block> block = read_header(start);
      if (!block) {
        return false;
      }
      if (block->is_free()) {
        make_free(start, block->size);
      } else {
        write_header({start, block->size, flags});
      }
      flags = block->is_free() ? Block::follows_free_flag : 0;
      start = block->end();
    }
    place_end_marker(end_, flags);
    return true;
  }

 private:
  static constexpr Word flag_mask = Block::free_flag | Block::follows_free_flag;

  /// Makes a rare branch load the bounds again, so that the common one need not hold them.
  [[nodiscard, gnu::always_inline]] const Region& afresh() const {
    asm volatile("" ::: "memory");
    return *this;
  }

  [[gnu::always_inline]] static bool is_aligned(Address start) {
    return (start + Geometry::prefix_bytes) % granule == 0;
  }

  [[nodiscard, gnu::always_inline]] bool may_start_block(Address start) const {
    return blocks().contains(start) && is_aligned(start);
  }

  /// The block that a head points to, if it is free and has at least that size.
  [[nodiscard, gnu::always_inline]] Maybe<Block> listed_block_at(Address start,
                                                                 std::size_t least_bytes) const {
    if (!may_start_block(start)) [[unlikely]] {
      return std::nullopt;
    }
    const std::size_t size = load_sealed(start) - Block::free_flag;
    return fits(start, size) && size >= least_bytes ? Maybe{Block{start, size, Block::free_flag}}
                                                    : std::nullopt;
  }

  /// What every header's size must pass.
  [[nodiscard, gnu::always_inline]] bool fits(Address start, std::size_t size) const {
    return size <= end_ - start && size % granule == 0;
  }

  /// `start` is aligned, and at most the end marker's address.
  [[nodiscard, gnu::always_inline]] Maybe<Block> read_header(Address start) const {
    const Word value = load_sealed(start);
    const std::size_t size = value & ~flag_mask;
    if (!fits(start, size)) [[unlikely]] {
      return std::nullopt;
    }
    if (size < min_block_bytes && (start != end_ || (value & Block::free_flag) != 0)) [[unlikely]] {
      return std::nullopt;
    }
    return Block{start, size, value & flag_mask};
  }

  [[gnu::always_inline]] static void write_header(Block block) {
    store_sealed(block.start, 0, block.size | block.flags);
  }

  /// A damaged block does not fall short, so that `find` comes upon the damage.
  [[nodiscard, gnu::always_inline]] bool falls_short(Address start, std::size_t size) const {
    return size >= Lists::exact_bytes && may_start_block(start) && load_sealed(start) < size;
  }

  /// Turns the start of `space`, which is in no list and whose successor `follows_free`, into a
  /// used block.
  [[gnu::always_inline]] Block occupy(Range space, std::size_t size, Word flags) {
    const std::size_t rest = space.size() - size;
    if (rest >= min_block_bytes) {
      make_free(space.start + size, rest);
    } else {
      size = space.size();
      add_to_sealed(space.end, -Block::follows_free_flag);
    }
    const Block block{space.start, size, flags};
    write_header(block);
    return block;
  }

  [[gnu::always_inline]] void make_free(Address start, std::size_t size) {
    write_header({start, size, Block::free_flag});
    store(start + size - word_bytes, start);
    lists_.insert(start, size);
  }

  void place_end_marker(Address at, Word flags) {
    end_ = at;
    lists_.set_blocks_end(at);
    write_header({at, 0, flags});
  }

  Address first_ = 0;
  Address end_ = 0;
  std::size_t max_bytes_ = 0;
  Lists lists_;
};

}  // namespace heapvet
