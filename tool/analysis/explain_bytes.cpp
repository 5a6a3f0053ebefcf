#include "tool/analysis/explain_bytes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "tool/analysis/patterns.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::Damage;

bool is_text_byte(std::uint8_t byte) {
  return (byte >= ' ' && byte <= '~') || byte == '\t' || byte == '\n' || byte == '\r';
}

bool is_whole(const Damage& damage) {
  return damage.found.size() == damage.size_bytes && !damage.reaches_next_block;
}

std::optional<std::uint8_t> lone_byte(const Damage& damage) {
  return is_whole(damage) && damage.size_bytes == 1 ? std::optional{damage.found.front()}
                                                    : std::nullopt;
}

/// The bytes in quotes, if they read as a string or the end of one.
std::optional<std::string> as_text(const Damage& damage) {
  // After this much text, whatever follows is more likely a later write than a disproof.
  constexpr std::ptrdiff_t convincing_bytes = 8;
  const auto& found = damage.found;
  const auto end = std::ranges::find_if_not(found, is_text_byte);
  const bool is_terminated = found.end() - end == 1 && *end == 0;
  if (found.size() < 2 ||
      (end != found.end() && !is_terminated && end - found.begin() < convincing_bytes)) {
    return std::nullopt;
  }
  std::string text = "\"";
  std::for_each(found.begin(), end, [&text](std::uint8_t byte) {
    switch (byte) {
      case '\t':
        text += "\\t";
        break;
      case '\n':
        text += "\\n";
        break;
      case '\r':
        text += "\\r";
        break;
      default:
        text += static_cast<char>(byte);
    }
  });
  const bool is_all = is_whole(damage) && (end == found.end() || is_terminated);
  return text + (is_all ? "\"" : "\"...");
}

/// The bytes as one little-endian word, if they have the size of one.
std::optional<std::uint64_t> as_word(const Damage& damage) {
  if (!is_whole(damage) || !std::has_single_bit(damage.size_bytes) ||
      damage.size_bytes > sizeof(std::uint64_t)) {
    return std::nullopt;
  }
  std::uint64_t word = 0;
  for (std::size_t index = 0; index < damage.found.size(); ++index) {
    word |= std::uint64_t{damage.found[index]} << (8 * index);
  }
  return word;
}

/// Where 64-bit Linux maps programs, libraries, stacks and heaps, or near the damage itself.
bool looks_like_pointer(std::uint64_t word, model::Address nearby) {
  constexpr std::uint64_t near_bytes = std::uint64_t{16} << 20U;
  const std::uint64_t distance = std::max(word, nearby) - std::min(word, nearby);
  return (word >= 0x5500'0000'0000 && word < 0x8000'0000'0000) ||
         (distance < near_bytes && word >= near_bytes);
}

std::string hex_dump(const Damage& damage) {
  std::string text;
  for (std::size_t index = 0; index < damage.found.size(); ++index) {
    text += fmt::format("{}{:02X}", index == 0 ? "" : " ", damage.found[index]);
  }
  return text;
}

class Reader {
 public:
  Reader(const model::FaultFacts& facts, std::uint32_t pointer_bytes)
      : facts_(facts), pointer_bytes_(pointer_bytes) {}

  [[nodiscard]] ByteReading overflow(const model::Block& block) const {
    Damage damage = facts_.damage;
    std::uint64_t gap_bytes = facts_.address - (block.address + block.size_bytes);
    if (gap_bytes == 1 && damage.size_bytes > 1) {
      // A write that starts with the canary's own value seems to start one byte late.
      damage.found.insert(damage.found.begin(), first_tail_canary_byte);
      ++damage.size_bytes;
      gap_bytes = 0;
    }
    if (gap_bytes != 0) {
      return {{plain(damage),
               fmt::format("The write skipped the first {} past the end: probably an index out of "
                           "range, or a field of a struct that is larger than the block.",
                           model::count_of(gap_bytes, "byte"))}};
    }
    if (lone_byte(damage) == 0) {
      return {{"The byte is 0x00: probably a string's terminator, with no room allocated for it."},
              "If the block holds a string, allocate its length plus 1."};
    }
    if (const auto byte = lone_byte(damage);
        byte && std::abs(*byte - first_tail_canary_byte) == 1) {
      return {
          {fmt::format("{}, the canary's 0x{:02X} changed by one: probably a counter just past the "
                       "end that was {}.",
                       observation(damage), first_tail_canary_byte,
                       *byte > first_tail_canary_byte ? "incremented" : "decremented")},
          "Look for an index that can equal the number of elements."};
    }
    if (const auto text = as_text(damage)) {
      return {
          {fmt::format(
              "The bytes are the text {}: probably a string copied into a block too short for it.",
              *text)},
          "Size the block from the string's length plus 1, or bound the copy."};
    }
    if (as_word(damage) && block.size_bytes != 0 && block.size_bytes % damage.size_bytes == 0) {
      return {{fmt::format("{}: probably element [{}], one past the last.", observation(damage),
                           block.size_bytes / damage.size_bytes)},
              "Look for a loop or a bounds check that has <= in place of <."};
    }
    ByteReading reading{{plain(damage)}};
    if (block.size_bytes == pointer_bytes_) {
      reading.details.emplace_back(
          "The block has the size of a pointer: perhaps sizeof(p) was written for sizeof(*p).");
    }
    return reading;
  }

  [[nodiscard]] ByteReading underflow(const model::Block& block) const {
    const Damage& damage = facts_.damage;
    if (as_word(damage) && block.address - facts_.address == damage.size_bytes) {
      return {{observation(damage) + ": probably element [-1], one before the first."},
              "Look for an index that can be -1, such as length - 1 when the length is 0."};
    }
    return {{plain(damage)}};
  }

  [[nodiscard]] ByteReading stale_write() const {
    const Damage& damage = facts_.damage;
    const auto byte = lone_byte(damage);
    if (byte && std::abs(*byte - freed_fill) == 1) {
      const bool is_up = *byte > freed_fill;
      return {{fmt::format(
          "The byte is 0x{:02X}, one {} than the 0x{:02X} that fills freed memory: probably a "
          "counter, such as a reference count, that was {}.",
          *byte, is_up ? "more" : "less", freed_fill, is_up ? "incremented" : "decremented")}};
    }
    if (const auto word = as_word(damage);
        word && damage.size_bytes == pointer_bytes_ && facts_.address % pointer_bytes_ == 0) {
      if (*word == 0) {
        return {{observation(damage) + ": probably a NULL stored in a field, as when an object is "
                                       "cleared or unlinked after it is freed."}};
      }
      if (looks_like_pointer(*word, facts_.address)) {
        return {
            {observation(damage) + ": probably a link stored in a node that was already freed."}};
      }
    }
    return {{plain(damage)}};
  }

  [[nodiscard]] std::string plain(const Damage& damage) const { return observation(damage) + "."; }

 private:
  /// What the bytes are, as a sentence without its full stop.
  [[nodiscard]] std::string observation(const Damage& damage) const {
    if (const auto byte = lone_byte(damage)) {
      const bool is_visible = *byte >= ' ' && *byte <= '~';
      return fmt::format("The byte is 0x{:02X}{}", *byte,
                         is_visible ? fmt::format(" ('{}')", static_cast<char>(*byte)) : "");
    }
    if (const auto text = as_text(damage)) {
      return "The bytes are the text " + *text;
    }
    if (const auto word = as_word(damage)) {
      return describe_word(*word, damage);
    }
    const auto& found = damage.found;
    const std::string_view subject = is_whole(damage) ? "The bytes" : "The first bytes";
    if (found.size() > 2 && std::ranges::count(found, found.front()) == std::ssize(found)) {
      return fmt::format("{} are all 0x{:02X}, as from a memset or a loop that fills", subject,
                         found.front());
    }
    return fmt::format("{} are {}", subject, hex_dump(damage));
  }

  [[nodiscard]] std::string describe_word(std::uint64_t word, const Damage& damage) const {
    if (word == 0) {
      return fmt::format("The {} bytes are zero", damage.size_bytes);
    }
    if (damage.size_bytes == pointer_bytes_ && looks_like_pointer(word, facts_.address)) {
      return fmt::format("The bytes read as the pointer {:#x}", word);
    }
    const auto unused_bits = 64 - 8 * damage.size_bytes;
    const auto integer = static_cast<std::int64_t>(word << unused_bits) >> unused_bits;
    const double real = damage.size_bytes == sizeof(double)
                            ? std::bit_cast<double>(word)
                            : std::bit_cast<float>(static_cast<std::uint32_t>(word));
    // Small integers are tiny or invalid as floating point, so an everyday magnitude means one.
    if (std::abs(real) > 1e-6 && std::abs(real) < 1e9) {
      return fmt::format("The bytes are {}, which read as the floating-point number {:g}",
                         hex_dump(damage), real);
    }
    return fmt::format("The bytes are {}, which read as the integer {}", hex_dump(damage), integer);
  }

  const model::FaultFacts& facts_;
  std::uint32_t pointer_bytes_;
};

}  // namespace

ByteReading explain_bytes(const model::FaultFacts& facts, std::uint32_t pointer_bytes) {
  if (facts.damage.found.empty()) {
    return {};
  }
  const Reader reader{facts, pointer_bytes};
  const auto& block = facts.block;
  if (facts.kind == model::FaultKind::overflow && block &&
      facts.address >= block->address + block->size_bytes) {
    return reader.overflow(*block);
  }
  if (facts.kind == model::FaultKind::underflow && block) {
    return reader.underflow(*block);
  }
  if (facts.kind == model::FaultKind::use_after_free) {
    return reader.stale_write();
  }
  return {{reader.plain(facts.damage)}};
}

}  // namespace heapvet::analysis
