#include "tool/read/json/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <istream>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <unordered_map>

#include "tool/model/limits.hpp"
#include "tool/read/log/text_decoder.hpp"

namespace heapvet::read::json {
namespace {

namespace limits = model::limits;

[[noreturn]] void refuse_as_too_large(const std::string& name, std::string_view limit) {
  throw std::runtime_error{fmt::format("{} is past the limit of {} in a JSON report", name, limit)};
}

/// The source's text as UTF-8. The parser itself skips a UTF-8 byte-order mark.
class Utf8Buffer final : public std::streambuf {
 public:
  explicit Utf8Buffer(ByteSource& source) : source_(source) {}

  [[nodiscard]] bool has_ended() const { return has_ended_; }

  /// The parser keeps all that it has read since the last value.
  void on_value() { bytes_since_value_ = 0; }

 private:
  int_type underflow() override {
    text_.clear();
    while (text_.empty() && !has_ended_) {
      fill();
    }
    setg(text_.data(), text_.data(), text_.data() + text_.size());
    return text_.empty() ? traits_type::eof() : traits_type::to_int_type(text_.front());
  }

  void fill() {
    std::size_t count = source_.read(bytes_);
    has_ended_ = count == 0;
    const bool is_first = std::exchange(is_at_start_, false);
    if (is_first && count == 1) {
      count += source_.read(std::span{bytes_}.subspan(1));
    }
    if (std::exchange(bytes_since_value_, bytes_since_value_ + count) > limits::json_string_bytes) {
      refuse_as_too_large(source_.name(),
                          fmt::format("{} MiB for one value", limits::json_string_bytes >> 20U));
    }
    all_bytes_ += count;
    if (all_bytes_ > limits::json_bytes) {
      refuse_as_too_large(source_.name(), fmt::format("{} GiB", limits::json_bytes >> 30U));
    }
    const std::string_view piece{bytes_.data(), count};
    const bool has_mark =
        is_first && (piece.starts_with("\xff\xfe") || piece.starts_with("\xfe\xff"));
    // The decoder drops NULs, which in UTF-8 are damage.
    if (has_mark || (is_first && piece.substr(0, 2).find('\0') != std::string_view::npos)) {
      utf16_.emplace();
    }
    text_ = utf16_ ? utf16_->decode(piece).substr(has_mark ? 2 : 0) : piece;
  }

  ByteSource& source_;
  std::vector<char> bytes_ = std::vector<char>(64 * 1024);
  std::optional<log::TextDecoder> utf16_;
  std::string text_;
  std::uint64_t all_bytes_ = 0;
  std::size_t bytes_since_value_ = 0;
  bool is_at_start_ = true;
  bool has_ended_ = false;
};

}  // namespace

/// Receives the parser's events.
class Document::Builder {
 public:
  Builder(Document& document, Utf8Buffer& input) : document_(document), input_(input) {}

  bool null() { return add(Type::null, 0); }
  bool boolean(bool value) { return add(Type::flag, value ? 1 : 0); }
  bool number_unsigned(std::uint64_t value) { return add(Type::count, value); }
  bool number_integer(std::int64_t value) { return number_float(static_cast<double>(value), {}); }
  bool number_float(double value, const std::string& /*spelling*/) {
    return add(Type::number, std::bit_cast<std::uint64_t>(value));
  }
  bool string(const std::string& value) { return add(Type::text, intern(value)); }
  static bool binary(const nlohmann::json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Type::object); }
  bool start_array(std::size_t /*size*/) { return open(Type::list); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }
  bool key(const std::string& name) {
    key_ = intern(name);
    return true;
  }

  [[noreturn]] bool parse_error(std::size_t /*offset*/, const std::string& /*token*/,
                                const std::exception& error) const {
    // "[json.exception.parse_error.101] parse error at line 3, column 1: ...; last read: ..."
    constexpr std::size_t longest_reason = 160;
    std::string_view reason = error.what();
    reason.remove_prefix(reason.find("] ") + 2);
    reason = reason.substr(0, std::min(reason.find("; last read"), longest_reason));
    const std::size_t place = reason.find(" at line");
    if (input_.has_ended() && !open_.empty() && place != std::string_view::npos) {
      fail(fmt::format("it is cut off{}", reason.substr(place, reason.find(':') - place)));
    }
    fail(reason);
  }

 private:
  [[noreturn]] void fail(std::string_view reason) const {
    throw std::runtime_error{fmt::format("{} is a damaged report: {}", document_.name_, reason)};
  }

  std::uint32_t intern(const std::string& text) {
    if (const auto known = indexes_.find(text); known != indexes_.end()) {
      return known->second;
    }
    const auto index = static_cast<std::uint32_t>(document_.strings_.size());
    indexes_.emplace(document_.strings_.emplace_back(text), index);
    return index;
  }

  bool add(Type type, std::uint64_t content) {
    if (document_.nodes_.size() == limits::json_values) {
      refuse_as_too_large(document_.name_, fmt::format("{} values", limits::json_values));
    }
    input_.on_value();
    document_.nodes_.push_back({type, key_, document_.nodes_.size() + 1, content});
    return true;
  }

  bool open(Type type) {
    open_.push_back(document_.nodes_.size());
    add(type, 0);
    document_.nodes_.back().end = std::numeric_limits<std::size_t>::max();
    if (open_.size() > limits::json_nesting) {
      fail(fmt::format("{} is nested more than {} deep", document_.path_of(open_[1]),
                       limits::json_nesting));
    }
    return true;
  }

  bool close() {
    document_.nodes_[open_.back()].end = document_.nodes_.size();
    open_.pop_back();
    return true;
  }

  Document& document_;
  Utf8Buffer& input_;
  std::unordered_map<std::string_view, std::uint32_t> indexes_;
  std::vector<std::size_t> open_;
  std::uint32_t key_ = 0;
};

Document::Document(ByteSource& source) : name_(source.name()) {
  Utf8Buffer buffer{source};
  std::istream stream{&buffer};
  Builder builder{*this, buffer};
  nlohmann::json::sax_parse(stream, &builder);
}

Value Document::root() const {
  return {*this, 0};
}

std::string Document::path_of(std::size_t node) const {
  std::string path;
  for (std::size_t parent = 0; parent != node;) {
    std::size_t child = parent + 1;
    std::size_t position = 0;
    for (; nodes_[child].end <= node; child = nodes_[child].end) {
      ++position;
    }
    path += nodes_[parent].type == Type::list ? fmt::format("[{}]", position)
                                              : '.' + strings_[nodes_[child].key];
    parent = child;
  }
  return path;
}

Document::Type Value::type() const {
  return absent_key_.empty() ? document_->nodes_[node_].type : Document::Type::null;
}

std::uint64_t Value::content() const {
  return document_->nodes_[node_].content;
}

Value::operator bool() const {
  return type() != Document::Type::null;
}

void Value::refuse(std::string_view complaint) const {
  const std::string path =
      document_->path_of(node_) + (absent_key_.empty() ? "" : '.' + absent_key_);
  throw std::runtime_error{fmt::format("{} is a damaged report: {} {}", document_->name_,
                                       path.empty() ? "it" : path, complaint)};
}

void Value::refuse_type(std::string_view description) const {
  static constexpr std::array names{"null",     "true or false", "a number", "a number",
                                    "a string", "a list",        "an object"};
  refuse(absent_key_.empty() ? fmt::format("is {}, but must be {}",
                                           names.at(static_cast<std::size_t>(type())), description)
                             : "is missing");
}

void Value::expect(Document::Type expected, std::string_view description) const {
  if (type() != expected) {
    refuse_type(description);
  }
}

Value Value::operator[](std::string_view key) const {
  if (!*this) {
    return absent_key_.empty() ? Value{*document_, node_, key} : *this;
  }
  expect(Document::Type::object, "an object");
  const auto& nodes = document_->nodes_;
  std::optional<std::size_t> found;
  for (std::size_t child = node_ + 1; child != nodes[node_].end; child = nodes[child].end) {
    if (document_->strings_[nodes[child].key] == key && std::exchange(found, child)) {
      Value{*document_, child}.refuse("is given twice");
    }
  }
  return found ? Value{*document_, *found} : Value{*document_, node_, key};
}

bool Value::has(std::string_view key) const {
  return (*this)[key].absent_key_.empty();
}

Value Value::at(std::string_view key) const {
  expect(Document::Type::object, "an object");
  Value member = (*this)[key];
  if (!member.absent_key_.empty()) {
    member.refuse("is missing");
  }
  return member;
}

bool Value::flag() const {
  if (!*this) {
    return false;
  }
  expect(Document::Type::flag, "true or false");
  return content() != 0;
}

const std::string& Value::text() const {
  static const std::string empty;
  if (!*this) {
    return empty;
  }
  expect(Document::Type::text, "a string");
  return document_->strings_[content()];
}

double Value::number() const {
  if (type() == Document::Type::count) {
    return static_cast<double>(content());
  }
  expect(Document::Type::number, "a number");
  const auto value = std::bit_cast<double>(content());
  if (value < 0) {
    refuse(fmt::format("is {}, but cannot be negative", value));
  }
  return value;
}

std::uint64_t Value::count() const {
  if (type() == Document::Type::count) {
    return content();
  }
  // Tools that hold numbers as doubles write 1e+17, and round the largest count up to this.
  constexpr double limit = 0x1p64;
  const double value = number();
  if (value != std::floor(value) || value > limit) {
    refuse(fmt::format("is {}, but must be a whole number of at most 64 bits", value));
  }
  return value == limit ? std::numeric_limits<std::uint64_t>::max()
                        : static_cast<std::uint64_t>(value);
}

std::uint64_t Value::count_up_to(std::uint64_t most) const {
  const std::uint64_t value = count();
  if (value > most) {
    refuse(fmt::format("is {}, but can be {} at most", value, most));
  }
  return value;
}

model::Address Value::address() const {
  expect(Document::Type::text, "an address such as \"0x3fc9a6d1\"");
  const std::string& digits = text();
  model::Address value = 0;
  if (digits.starts_with("0x")) {
    const char* last = digits.data() + digits.size();
    const auto [end, error] = std::from_chars(digits.data() + 2, last, value, 16);
    if (error == std::errc{} && end == last) {
      return value;
    }
  }
  refuse("is not an address such as \"0x3fc9a6d1\"");
}

std::vector<Value> Value::items() const {
  return *this ? required_items() : std::vector<Value>{};
}

std::vector<Value> Value::required_items() const {
  std::vector<Value> values = fields();
  for (const Value& value : values) {
    if (!value) {
      // An item that reads as empty would be invented.
      value.refuse("is null");
    }
  }
  return values;
}

std::vector<Value> Value::fields() const {
  expect(Document::Type::list, "a list");
  const auto& nodes = document_->nodes_;
  std::vector<Value> values;
  for (std::size_t child = node_ + 1; child != nodes[node_].end; child = nodes[child].end) {
    values.push_back({*document_, child});
  }
  return values;
}

}  // namespace heapvet::read::json
