#include "tool/read/log/site_dump_builder.hpp"

namespace heapvet::read::log {

bool SiteDumpBuilder::add(const Item& item) {
  const std::vector<std::uint64_t>& numbers = item.numbers;
  switch (item.kind) {
    case Kind::sites_heading:
      close();
      current(item);
      if (item.is_whole) {
        current(item).reading = {
            static_cast<double>(numbers[0]) + static_cast<double>(numbers[1]) / 1000, numbers[2]};
      }
      break;
    case Kind::site:
      current(item);
      if (numbers.size() == 2) {
        listener_.on_site(
            {{numbers[0], numbers[1]}, item.callers, item.is_whole && item.callers.empty()});
      }
      break;
    case Kind::sites_end:
      current(item);
      if (item.is_whole) {
        current(item).printed = {numbers[0], {numbers[1], numbers[2]}};
      }
      close();
      break;
    default:
      return false;
  }
  if (!item.is_whole) {
    listener_.on_unreadable(item.line);
  }
  return true;
}

void SiteDumpBuilder::close() {
  if (dump_) {
    listener_.on_site_dump_end(*dump_);
    dump_.reset();
  }
}

model::SiteDumpEnd& SiteDumpBuilder::current(const Item& item) {
  if (!dump_) {
    dump_ = model::SiteDumpEnd{.first_line = item.line};
  }
  return *dump_;
}

}  // namespace heapvet::read::log
