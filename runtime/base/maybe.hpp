#pragma once

#include <optional>

namespace heapvet {

/// std::optional for the plain structs of the hot paths. GCC keeps a union in memory, and so it
/// does a const local; either would double the instructions that an allocation takes. This has no
/// union, and its mutable member keeps a const one from counting as read-only.
template <class Value>
class Maybe {
 public:
  constexpr Maybe() = default;
  [[gnu::always_inline]] constexpr Maybe(std::nullopt_t) {}
  [[gnu::always_inline]] constexpr Maybe(const Value& value) : value_(value), has_value_(true) {}

  [[nodiscard, gnu::always_inline]] constexpr bool has_value() const { return has_value_; }
  [[gnu::always_inline]] constexpr explicit operator bool() const { return has_value_; }
  [[gnu::always_inline]] constexpr const Value& operator*() const { return value_; }
  [[gnu::always_inline]] constexpr const Value* operator->() const { return &value_; }
  [[nodiscard]] constexpr Value value_or(const Value& other) const {
    return has_value_ ? value_ : other;
  }

 private:
  Value value_{};
  mutable bool has_value_ = false;
};

}  // namespace heapvet
