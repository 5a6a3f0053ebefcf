#pragma once

#include <optional>

#include "tool/model/device_events.hpp"
#include "tool/read/log/item.hpp"

namespace heapvet::read::log {

/// Hands on heap summaries, heap_caps_dump's blocks and the task tables.
class ListingBuilder {
 public:
  explicit ListingBuilder(model::DeviceListener& listener) : listener_(listener) {}

  /// Returns whether the item is of a listing's kind.
  bool add(const Item& item);
  /// Hands on a summary that lacks its totals.
  void close();

 private:
  void add_heap(const Item& item);
  void add_task(const Item& item);
  model::HeapSummary& summary(const Item& item);

  model::DeviceListener& listener_;
  std::optional<model::HeapSummary> summary_;
  bool awaits_largest_ = false;
  model::Address raw_heap_ = 0;
  /// False when blocks would go to the wrong task.
  bool has_task_ = false;
};

}  // namespace heapvet::read::log
