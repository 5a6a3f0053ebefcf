#pragma once

#include <optional>

#include "tool/model/device_events.hpp"
#include "tool/read/log/item.hpp"

namespace heapvet::read::log {

/// Puts the items of heapvet_dump_sites together. Any of them may be missing.
class SiteDumpBuilder {
 public:
  explicit SiteDumpBuilder(model::DeviceListener& listener) : listener_(listener) {}

  /// Returns whether the item is of a site dump's kind.
  bool add(const Item& item);
  void close();

 private:
  model::SiteDumpEnd& current(const Item& item);

  model::DeviceListener& listener_;
  std::optional<model::SiteDumpEnd> dump_;
};

}  // namespace heapvet::read::log
