#pragma once

#include <optional>

#include "tool/model/device_events.hpp"
#include "tool/read/log/item.hpp"

namespace heapvet::read::log {

/// Puts the items of heapvet_find_leaks together, and passes on what scopes leaked.
class LeakCheckBuilder {
 public:
  explicit LeakCheckBuilder(model::DeviceListener& listener) : listener_(listener) {}

  /// Returns whether the item is of a leak check's kind.
  bool add(const Item& item);
  void close();

 private:
  model::LeakCheck& current(const Item& item);

  model::DeviceListener& listener_;
  std::optional<model::LeakCheck> scan_;
};

}  // namespace heapvet::read::log
