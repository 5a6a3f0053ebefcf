// A parsed JSON file, and typed access to it that names the place of whatever is wrong.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "tool/model/stack.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::read::json {

class Value;

/// Flat, with each string stored once: a report repeats its frames and can be very long.
class Document {
 public:
  /// Throws std::runtime_error, with the line and column, unless `source` is one JSON value.
  explicit Document(ByteSource& source);

  [[nodiscard]] Value root() const;

 private:
  friend class Value;
  class Builder;

  enum class Type : std::uint8_t { null, flag, count, number, text, list, object };

  /// Nodes lie in the order of the text, so a container's children follow it.
  struct Node {
    Type type = Type::null;
    /// An index into `strings_`, for a member of an object.
    std::uint32_t key = 0;
    /// The node after its last descendant.
    std::size_t end = 0;
    /// The flag, the count, the number's bits, or an index into `strings_`.
    std::uint64_t content = 0;
  };

  /// As jq writes it: ".leaks.sites[2].bytes".
  [[nodiscard]] std::string path_of(std::size_t node) const;

  std::string name_;
  std::deque<Node> nodes_;
  std::deque<std::string> strings_;
};

/// A value in a Document, which must outlive it. Reading it as another type than it has throws
/// std::runtime_error. Null reads as an empty text, list or object, and as false.
class Value {
 public:
  /// False for null.
  explicit operator bool() const;

  /// A member that may be absent, and is then null.
  [[nodiscard]] Value operator[](std::string_view key) const;
  /// A member that must be there, though it may be null.
  [[nodiscard]] Value at(std::string_view key) const;
  [[nodiscard]] bool has(std::string_view key) const;

  [[nodiscard]] bool flag() const;
  [[nodiscard]] const std::string& text() const;
  /// Finite and not negative.
  [[nodiscard]] double number() const;
  [[nodiscard]] std::uint64_t count() const;
  /// A count that must not exceed `most`.
  [[nodiscard]] std::uint64_t count_up_to(std::uint64_t most) const;
  [[nodiscard]] std::uint64_t count_or(std::uint64_t fallback) const {
    return *this ? count() : fallback;
  }
  [[nodiscard]] std::uint32_t count32() const {
    return static_cast<std::uint32_t>(count_up_to(std::numeric_limits<std::uint32_t>::max()));
  }
  [[nodiscard]] model::Address address() const;
  [[nodiscard]] std::vector<Value> items() const;
  /// Items, of which null is no list.
  [[nodiscard]] std::vector<Value> required_items() const;
  /// Of a list that stands for a record, and so may hold null.
  [[nodiscard]] std::vector<Value> fields() const;

  /// Empty for null: `value.maybe(&Value::count)`.
  template <class Read>
  [[nodiscard]] auto maybe(Read read) const {
    using Result = std::decay_t<std::invoke_result_t<Read, Value>>;
    return *this ? std::optional<Result>{std::invoke(read, *this)} : std::nullopt;
  }

  /// Reads every item: `value.each(&Value::text)`.
  template <class Read>
  [[nodiscard]] auto each(Read read) const {
    std::vector<std::decay_t<std::invoke_result_t<Read, Value>>> results;
    for (const Value& item : items()) {
      results.push_back(std::invoke(read, item));
    }
    return results;
  }

  /// The enumerator that a `name_of` in its namespace spells as this text, if there is one.
  template <class Enum>
  [[nodiscard]] std::optional<Enum> named() const {
    const std::string& name = text();
    for (unsigned number = 0; number <= std::numeric_limits<std::uint8_t>::max(); ++number) {
      if (!name.empty() && name_of(static_cast<Enum>(number)) == name) {
        return static_cast<Enum>(number);
      }
    }
    return std::nullopt;
  }

  /// Throws "FILE is a damaged report: PLACE COMPLAINT".
  [[noreturn]] void refuse(std::string_view complaint) const;

 private:
  friend class Document;

  Value(const Document& document, std::size_t node, std::string_view absent_key = {})
      : document_(&document), node_(node), absent_key_(absent_key) {}

  [[nodiscard]] Document::Type type() const;
  [[nodiscard]] std::uint64_t content() const;
  void expect(Document::Type expected, std::string_view description) const;
  [[noreturn]] void refuse_type(std::string_view description) const;

  const Document* document_;
  std::size_t node_;
  /// If not empty, the value stands for this member, which `node_` lacks.
  std::string absent_key_;
};

/// Of a key that no later version gives more values.
template <class Enum>
[[nodiscard]] Enum read_closed_name(const Value& name) {
  const std::optional<Enum> known = name.named<Enum>();
  if (!known) {
    name.refuse("is none of the values that this key can have");
  }
  return *known;
}

/// Of a `kind` or `verdict`. One from a later version is kept as it is spelled, and acts as
/// `stand_in`.
template <class Enum>
[[nodiscard]] Enum read_open_name(const Value& name, Enum stand_in, std::string& foreign_name) {
  if (name.text().empty()) {
    name.refuse("must be a name");
  }
  const std::optional<Enum> known = name.named<Enum>();
  foreign_name = known ? "" : name.text();
  return known.value_or(stand_in);
}

}  // namespace heapvet::read::json
