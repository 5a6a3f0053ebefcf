#pragma once

namespace heapvet::cli {

/// While it exists, the terminal on standard input hands over each key at once and shows none. Only
/// Ctrl-C keeps its meaning. The terminal is restored even if the process crashes. One at a time.
class RawKeyboard {
 public:
  RawKeyboard();
  RawKeyboard(const RawKeyboard&) = delete;
  RawKeyboard& operator=(const RawKeyboard&) = delete;
  RawKeyboard(RawKeyboard&&) = delete;
  RawKeyboard& operator=(RawKeyboard&&) = delete;
  ~RawKeyboard();

  /// False if standard input is no terminal, or this is a background job that must leave it alone.
  [[nodiscard]] bool is_active() const { return is_active_; }

 private:
  bool is_active_ = false;
};

}  // namespace heapvet::cli
