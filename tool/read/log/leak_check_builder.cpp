#include "tool/read/log/leak_check_builder.hpp"

namespace heapvet::read::log {

bool LeakCheckBuilder::add(const Item& item) {
  // As many as the library's table can have.
  constexpr std::size_t most_sites = 4096;
  const std::optional<model::PrintedSite> site = site_in(item);
  switch (item.kind) {
    case Kind::scan_heading:
      close();
      current(item).scanned_blocks = item.number(0).value_or(0);
      break;
    case Kind::scan_site:
      if (auto& sites = current(item).sites; site && sites.size() != most_sites) {
        sites.push_back(*site);
      }
      break;
    case Kind::scan_end:
      current(item);
      if (item.is_whole) {
        current(item).printed = {item.numbers[1], item.numbers[2]};
      }
      close();
      break;
    case Kind::scope_leak:
      if (site) {
        listener_.on_leak_check({.line = item.line, .is_scope = true, .sites = {*site}});
      }
      break;
    case Kind::check_refused:
      listener_.on_leak_check({.line = item.line, .was_refused = true});
      break;
    default:
      return false;
  }
  if (!item.is_whole) {
    listener_.on_unreadable(item.line);
  }
  return true;
}

void LeakCheckBuilder::close() {
  if (scan_) {
    listener_.on_leak_check(*scan_);
    scan_.reset();
  }
}

model::LeakCheck& LeakCheckBuilder::current(const Item& item) {
  if (!scan_) {
    scan_ = model::LeakCheck{.line = item.line};
  }
  return *scan_;
}

}  // namespace heapvet::read::log
