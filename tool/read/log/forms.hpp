// The forms of line that the reader knows. To add one, give it a Kind, a row in the table in
// forms.cpp and a case in the builder that it belongs to. Prefixes, wraps and interruptions are
// then handled for it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "tool/read/log/item.hpp"
#include "tool/read/log/scanner.hpp"

namespace heapvet::read::log {

/// What a later line may add to an item that is whole already.
enum class Ending : std::uint8_t {
  closed,
  /// More addresses. Their shape shows whether they belong.
  list,
  /// More digits or letters. Only a sign of a wrap or an interruption shows that they belong.
  loose,
};

/// What belongs to an item and stands before its anchor.
enum class Lead : std::uint8_t { nothing, number, table_cell };

struct Form {
  Kind kind;
  /// A Scanner format that identifies the form anywhere in a line.
  std::string_view anchor;
  /// A Scanner format for what follows.
  std::string_view rest{};
  Ending ending = Ending::closed;
  Lead lead = Lead::nothing;
  /// Holds text in which any character may occur and spaces matter.
  bool has_text = false;
  /// Reads what no format can, starting at the anchor. Returns whether the item is whole.
  bool (*read)(Scanner&, const Form&, Item&) = nullptr;
};

struct Anchor {
  const Form* form = nullptr;
  std::size_t start = 0;
};

/// The first anchor in `text` that starts in [from, before).
std::optional<Anchor> find_anchor(std::string_view text, std::size_t from,
                                  std::size_t before = std::string_view::npos);

/// Reads `text`, which starts at the form's anchor, and returns how much of it fits the form.
/// The item's line, leading number and frame number are left alone.
std::size_t read_item(const Form& form, std::string_view text, Item& item);

}  // namespace heapvet::read::log
