#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>

#include "tool/render/json_values.hpp"

namespace heapvet::render {

/// Lays out a document's outer levels, a finding to a line. A tree of the whole report would take
/// many times the memory of its text.
class JsonLayout {
 public:
  JsonLayout() { open('{'); }

  void member(std::string_view name, const Json& json) {
    key(name);
    value(json);
  }

  void element(const Json& json) {
    next_line();
    value(json);
  }

  /// Begins a member that is an object or an array.
  void open(std::string_view name, char bracket) {
    key(name);
    open(bracket);
  }

  void close(char bracket) {
    indent_.resize(indent_.size() - 2);
    if (!std::exchange(is_empty_, false)) {
      out_.append("\n").append(indent_);
    }
    out_ += bracket;
  }

  template <class Items, class Convert>
  void list(std::string_view name, const Items& items, Convert json_of) {
    open(name, '[');
    for (const auto& item : items) {
      element(json_of(item));
    }
    close(']');
  }

  std::string finish() && {
    close('}');
    return std::move(out_) + '\n';
  }

 private:
  void open(char bracket) {
    out_ += bracket;
    indent_ += "  ";
    is_empty_ = true;
  }

  void next_line() { out_.append(std::exchange(is_empty_, false) ? "\n" : ",\n").append(indent_); }

  void key(std::string_view name) {
    next_line();
    out_ += fmt::format("\"{}\": ", name);
  }

  void value(const Json& json) {
    // Escaping all but ASCII keeps C1 controls off a terminal that the JSON is written to.
    constexpr bool ensures_ascii = true;
    out_ += json.dump(-1, ' ', ensures_ascii);
  }

  std::string out_;
  std::string indent_;
  /// The innermost open bracket has nothing in it yet.
  bool is_empty_ = true;
};

}  // namespace heapvet::render
