#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "tool/model/device_events.hpp"

namespace heapvet::read::log {

struct Line {
  /// Without colour codes and control characters.
  std::string_view text{};
  model::LineNumber number = 0;
  /// Whatever wrapped the line counted one of these two.
  std::size_t stored_bytes = 0;
  std::size_t columns = 0;
  /// The input ended inside it.
  bool is_cut = false;
};

/// Cuts text into lines at LF, CR or any mix of them, and leaves out the empty ones.
/// An over-long line comes in pieces that bear the same number, as if it were wrapped.
class LineSplitter {
 public:
  /// Consumes `text` up to the end of the next line. The line is valid until the next call.
  std::optional<Line> next(std::string_view& text);
  std::optional<Line> finish();

 private:
  void skip_line_ends(std::string_view& text);
  Line complete(std::string_view stored);
  void clean(std::string_view stored);

  std::string partial_;
  std::string joined_;
  std::string cleaned_;
  model::LineNumber number_ = 1;
  /// CRs since the last text. They end lines of their own unless an LF follows.
  model::LineNumber returns_ = 0;
  bool is_after_line_feed_ = false;
  bool is_plain_ = true;
  /// The last line was wrapped inside a colour code.
  bool is_in_escape_ = false;
};

}  // namespace heapvet::read::log
