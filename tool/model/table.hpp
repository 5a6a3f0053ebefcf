#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace heapvet::model {

/// Stores values once, so that the rest of the model can refer to them by a typed id.
template <class Id, class Value>
class Table {
 public:
  Id add(Value value) {
    values_.push_back(std::move(value));
    return static_cast<Id>(values_.size() - 1);
  }

  /// The reference lasts until the next add().
  [[nodiscard]] const Value& operator[](Id id) const {
    return values_.at(static_cast<std::size_t>(id));
  }

  [[nodiscard]] std::size_t size() const { return values_.size(); }

 private:
  std::vector<Value> values_;
};

}  // namespace heapvet::model
