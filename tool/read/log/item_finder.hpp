#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "tool/read/log/forms.hpp"
#include "tool/read/log/item.hpp"
#include "tool/read/log/layout.hpp"
#include "tool/read/log/line_splitter.hpp"

namespace heapvet::read::log {

class ItemSink {
 public:
  virtual void on_item(const Item& item) = 0;
  /// So much text went by that is no item.
  virtual void on_other_text(std::size_t bytes) = 0;

 protected:
  ~ItemSink() = default;
};

/// Finds items in lines, and mends those that a wrap or another task's output broke apart.
///
/// A break after the anchor leaves the item open, and a later line is added if the form can read
/// it. A break before the anchor's end leaves a stub, which is searched together with the next
/// line.
class ItemFinder {
 public:
  explicit ItemFinder(ItemSink& sink) : sink_(sink) {}

  void add(const Line& line);
  /// Hands on the open item if it is whole.
  void pause();
  void finish();

 private:
  /// The state of the open item.
  struct Opening {
    const Form* form = nullptr;
    bool is_interrupted = false;
    /// Lines with something else in them since its last piece.
    std::size_t lines_waited = 0;
  };

  /// The end of the text that was no item, in case an anchor began in it.
  struct Stub {
    std::string text;
    model::LineNumber line = 0;
    /// Where the text of the latest line starts.
    std::size_t last_piece = 0;
    bool is_interrupted = false;

    void add(std::string_view piece, model::LineNumber number);
  };

  bool find_after_stubs(std::string_view line, bool has_anchor);
  bool find_across_break(const Stub& stub, std::string_view body, bool has_anchor);
  bool leads_up_to(const Stub& stub, const Anchor& anchor);
  void find_items(std::string_view text, std::optional<Anchor> anchor, std::size_t from);
  /// Returns where the item ends in `text`.
  std::size_t open(std::string_view text, const Anchor& anchor, std::size_t from);
  std::size_t read_leading_number(std::string_view before, std::size_t from);
  [[nodiscard]] bool is_sure_start(std::string_view lead, std::size_t from) const;

  bool continue_item(std::string_view line, bool has_anchor);
  bool continue_text(std::string_view body);
  bool try_piece(std::string_view piece, std::string_view separator, std::size_t dropped);
  [[nodiscard]] bool may_continue() const;
  /// Whether the open item broke off where any character may follow.
  [[nodiscard]] bool is_in_text() const { return opening_.form->has_text || item_.is_in_text; }
  [[nodiscard]] bool is_proven(std::string_view piece, std::size_t used) const;
  /// Leaves the item open unless it is complete. `rest` follows it on its line.
  void await_more(const Form& form, std::string_view rest);
  void wait_over(std::string_view other);
  void close();

  void keep_stub(std::string_view text, bool is_whole_line);
  void forget_stubs();

  ItemSink& sink_;
  Prefix prefix_;
  Margin margin_;
  model::LineNumber line_ = 0;
  bool is_line_cut_ = false;
  /// This is a further piece of an over-long line.
  bool is_same_line_ = false;

  Opening opening_;
  Item item_;
  /// The open item's text, from its anchor on.
  std::string text_;
  Item trial_item_;
  std::string trial_text_;

  /// What came before any log message, and the message itself if it may be wrapped.
  Stub stub_;
  Stub message_stub_;
  std::string across_break_;
  /// A line with digits that may be the first of the next record's size, or 0.
  model::LineNumber stray_line_ = 0;
  bool has_mended_wrap_ = false;
  bool has_seen_start_ = false;
  /// The last record's size was padded to the width that v5.1 and later give it.
  bool are_sizes_padded_ = false;
};

}  // namespace heapvet::read::log
