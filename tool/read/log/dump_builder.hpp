#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/read/log/item.hpp"

namespace heapvet::read::log {

/// Puts the items of heap_trace_dump together. Any of them may be missing.
class DumpBuilder {
 public:
  explicit DumpBuilder(model::DeviceListener& listener) : listener_(listener) {}

  /// Returns whether the item is of a dump's kind.
  bool add(const Item& item);
  /// Ends a dump whose figures have been printed.
  void close_if_summed_up();
  void close();

 private:
  model::DumpEnd& current(const Item& item);
  void add_record(const Item& item);
  void add_tail(const Item& item);
  void add_freed_by(const Item& item);
  void add_figure(const Item& item);
  void count_unreadable(const Item& item);
  void release_record();

  model::DeviceListener& listener_;
  std::optional<model::DumpEnd> dump_;
  bool is_in_summary_ = false;
  bool has_alive_line_ = false;
  /// Held back because a "freed by" line may follow.
  std::optional<model::DumpRecord> record_;
  std::vector<model::Address> allocated_by_;
  std::vector<model::Address> freed_by_;
  /// The last record broke off, so its other pieces are not further records.
  bool may_tail_follow_ = false;
  bool may_freed_by_follow_ = false;
};

}  // namespace heapvet::read::log
