#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "runtime/base/actor.hpp"
#include "runtime/base/seal.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/canaries.hpp"
#include "runtime/checks/config.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/heap/region.hpp"

namespace heapvet {

/// What has become of a block that the region counts as used. The values below `releasing` are
/// those of Family, and mean that it is live.
enum class Tag : std::uint8_t {
  /// Freed, and being filled with the lock released.
  releasing = 5,
  quarantined,
  /// Its records were destroyed. It is never reused or reported again.
  condemned,
};

/// The contents of an owner word.
struct Owner {
  Tag tag{};
  /// How many more bytes the block has than the request needed.
  std::size_t slack = 0;
  Actor actor;

  [[nodiscard]] constexpr bool is_live() const { return tag < Tag::releasing; }
  [[nodiscard]] constexpr Family family() const { return static_cast<Family>(tag); }
};

/// Where things lie in a used block.
///
///     basic:       header | owner, if asked for | data
///     light up:    header | owner | head canary | data | tail canary
///     quarantined: header | owner | who freed it | 0xFE ...
template <class Config>
struct Layout {
  static constexpr bool has_canaries = Config::level >= Level::light;
  static constexpr bool has_owner = has_canaries || Config::records_owners;
  static constexpr bool has_fills = Config::level == Level::comprehensive;
  static constexpr bool has_quarantine = Config::quarantine_entries != 0;

  static constexpr std::size_t owner_offset = word_bytes;
  static constexpr std::size_t head_offset = owner_offset + (has_owner ? word_bytes : 0);
  static constexpr std::size_t head_bytes =
      has_canaries ? Config::head_canary_words * word_bytes : 0;
  static constexpr std::size_t tail_bytes =
      has_canaries ? Config::tail_canary_words * word_bytes : 0;
  static constexpr std::size_t data_offset = head_offset + head_bytes;
  static constexpr std::size_t overhead_bytes = data_offset + tail_bytes;

  struct Geometry {
    static constexpr std::size_t granule = Config::granule;
    static constexpr std::size_t prefix_bytes = data_offset;
    static constexpr std::size_t overhead_bytes = Layout::overhead_bytes;
    static constexpr std::size_t max_region_bytes = Config::max_region_bytes;
    static constexpr bool has_bit_scan = Config::has_bit_scan;
  };
  using Region = heapvet::Region<Geometry>;

  /// Up to this alignment, a block's size is rounded too.
  static constexpr std::size_t max_rounding = 16;
  /// If so, whatever has room for the overhead is no smaller than a block must be.
  static constexpr bool is_overhead_a_block = overhead_bytes >= Region::min_block_bytes;

  /// `size` is at most `max_region_bytes`. A block for malloc's alignment is a multiple of it, so
  /// that the next one needs no gap.
  [[gnu::always_inline]] static constexpr std::size_t block_bytes_for(std::size_t size,
                                                                      std::size_t alignment = 1) {
    const std::size_t unit =
        // NOLINTNEXTLINE(misc-redundant-expression): a large granule leaves nothing to round.
        alignment > Config::granule && alignment <= max_rounding ? alignment : Config::granule;
    const std::size_t bytes = align_up(size + overhead_bytes, unit);
    return is_overhead_a_block ? bytes : std::max(bytes, Region::min_block_bytes);
  }

  /// What the program may use of a block with this owner.
  [[gnu::always_inline]] static constexpr Range data_of(Block block, Owner owner) {
    return {block.start + data_offset, block.end() - tail_bytes - owner.slack};
  }

  [[gnu::always_inline]] static constexpr Canaries canaries_of(Block block, Owner owner) {
    return {block.start + head_offset, data_of(block, owner), block.end()};
  }

  /// What holds 0xFE in a quarantined block, or in a free one at the comprehensive level.
  [[gnu::always_inline]] static constexpr Range fill_of(Block block) {
    return {block.start + Region::free_prefix_bytes,
            block.is_free() ? block.end() - word_bytes : block.end()};
  }

  /// Makes `block` a live one that holds `size` bytes.
  template <bool KeepsData>
  [[gnu::always_inline]] static Owner make_live(Block block, std::size_t size, Family family,
                                                Actor actor) {
    if constexpr (has_owner) {
      const Owner owner{static_cast<Tag>(family), block.size - overhead_bytes - size, actor};
      write_owner(block, owner);
      if constexpr (has_canaries) {
        canaries_of(block, owner).template write<KeepsData>();
      }
      return owner;
    } else {
      return {};
    }
  }

  /// Nothing if the word is damaged. Without owner words, every used block is live.
  [[gnu::always_inline]] static Maybe<Owner> read_owner(Block block) {
    if constexpr (has_owner) {
      const Word value = load_sealed(block.start, owner_offset);
      const Owner owner = owner_in(value);
      const bool has_room = block.size >= overhead_bytes + owner.slack ||
                            owner.tag == Tag::releasing || owner.tag == Tag::condemned;
      if (value >> owner_bits != 0 || !has_room) [[unlikely]] {
        return std::nullopt;
      }
      return owner;
    } else {
      return Owner{};
    }
  }

  /// The unsealed owner word, if it is sound and the block is live. The caller checks the canaries.
  [[gnu::always_inline]] static Maybe<Word> read_live_owner(Block block) {
    if constexpr (has_owner) {
      const Word value = load_sealed(block.start, owner_offset);
      // With too much slack, a tail canary would have to lie over the head canary.
      if (value >= Word{static_cast<Word>(Tag::releasing)} << tag_shift ||
          (!has_canaries && block.size < overhead_bytes + owner_in(value).slack)) [[unlikely]] {
        return std::nullopt;
      }
      return value;
    } else {
      return 0;
    }
  }

  /// Whether the owner word is sound and says so.
  [[gnu::always_inline]] static bool is_quarantined(Block block) {
    return load_sealed(block.start, owner_offset) >> tag_shift ==
           static_cast<Word>(Tag::quarantined);
  }

  [[gnu::always_inline]] static constexpr Owner owner_in(Word value) {
    return {static_cast<Tag>(value >> tag_shift), value & mask(slack_bits),
            unpack(value >> slack_bits)};
  }

  [[gnu::always_inline]] static void write_owner(Block block, Owner owner) {
    store_sealed(
        block.start, owner_offset,
        owner.slack | pack(owner.actor) << slack_bits | static_cast<Word>(owner.tag) << tag_shift);
  }

  static std::optional<Actor> read_freer(Address block_start) {
    const Word value = load_sealed(block_start, head_offset);
    return value >> actor_bits == 0 ? std::optional{unpack(value)} : std::nullopt;
  }

  [[gnu::always_inline]] static void write_freer(Block block, Actor freer) {
    store_sealed(block.start, head_offset, pack(freer));
  }

  [[gnu::cold]] static BlockFacts facts_of(Block block, Owner owner) {
    BlockFacts facts;
    facts.data = block.start + data_offset;
    if (block.size >= overhead_bytes + owner.slack) {
      facts.size = data_of(block, owner).size();
    }
    if (has_owner && owner.tag != Tag::condemned) {
      facts.allocated = owner.actor;
    }
    if (has_owner && owner.is_live()) {
      facts.family = owner.family();
    } else if (has_quarantine && owner.tag == Tag::quarantined) {
      facts.freed = read_freer(block.start);
    }
    return facts;
  }

 private:
  static constexpr unsigned tag_bits = 3;
  // Slack is what rounding adds, plus a rest too small to be a block: each less than a minimal
  // block.
  static constexpr unsigned slack_bits = std::bit_width(2 * Region::min_block_bytes - 1);
  static constexpr unsigned actor_bits = Config::site_bits + Config::task_bits;
  // With the tag on top, one comparison shows that a word is sound and its block live.
  static constexpr unsigned tag_shift = slack_bits + actor_bits;
  static constexpr unsigned owner_bits = tag_shift + tag_bits;

  static_assert(owner_bits + 4 <= word_bits, "The site and task ids leave too few check bits");
  static_assert(Config::head_canary_words >= 1 && Config::tail_canary_words >= 1);
  static_assert(!has_quarantine || has_canaries, "The quarantine needs the light level");
  static_assert(!Config::salvages || has_fills, "Salvage needs the comprehensive level");

  static constexpr Word mask(unsigned bits) { return (Word{1} << bits) - 1; }

  [[gnu::always_inline]] static constexpr Word pack(Actor actor) {
    return static_cast<Word>(actor.site) | static_cast<Word>(actor.task) << Config::site_bits;
  }

  [[gnu::always_inline]] static constexpr Actor unpack(Word value) {
    return {static_cast<SiteId>(value & mask(Config::site_bits)),
            static_cast<TaskId>((value >> Config::site_bits) & mask(Config::task_bits))};
  }
};

}  // namespace heapvet
