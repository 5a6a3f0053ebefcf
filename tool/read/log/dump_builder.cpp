#include "tool/read/log/dump_builder.hpp"

#include <algorithm>
#include <utility>

namespace heapvet::read::log {
namespace {

model::Callers up_to_zero(const std::vector<model::Address>& stack) {
  return {stack.begin(), std::ranges::find(stack, 0)};
}

}  // namespace

bool DumpBuilder::add(const Item& item) {
  switch (item.kind) {
    case Kind::old_dump_heading:
      close();
      current(item).announced_records = item.leading_number;
      return true;
    case Kind::dump_heading:
      close();
      current(item).announced_records = item.number(0);
      return true;
    case Kind::record:
      add_record(item);
      return true;
    case Kind::record_tail:
      add_tail(item);
      return true;
    case Kind::freed_by:
      add_freed_by(item);
      return true;
    case Kind::dump_summary:
    case Kind::dump_alive:
      if (item.kind == Kind::dump_summary ? is_in_summary_ : has_alive_line_) {
        close();
      }
      current(item);
      add_figure(item);
      return true;
    case Kind::dump_list_corrupt:
      current(item).is_list_corrupt = true;
      return true;
    case Kind::dump_overflow:
      if (!dump_) {
        listener_.on_unreadable(item.line);
      }
      [[fallthrough]];
    case Kind::dump_record_count:
    case Kind::total_allocations:
    case Kind::total_frees:
    case Kind::dump_duplicates:
      if (dump_) {
        add_figure(item);
      }
      return true;
    default:
      return false;
  }
}

void DumpBuilder::close_if_summed_up() {
  if (dump_ && dump_->total_frees) {
    close();
  }
}

void DumpBuilder::close() {
  if (!dump_) {
    return;
  }
  release_record();
  dump_->is_cut_off = !has_alive_line_ && !dump_->total_frees;
  listener_.on_dump_end(*dump_);
  dump_.reset();
  is_in_summary_ = has_alive_line_ = may_tail_follow_ = may_freed_by_follow_ = false;
}

model::DumpEnd& DumpBuilder::current(const Item& item) {
  if (!dump_) {
    dump_ = model::DumpEnd{.first_line = item.line};
  }
  return *dump_;
}

void DumpBuilder::add_record(const Item& item) {
  const std::optional<model::Address> address = item.number(0);
  if (is_in_summary_) {
    close();
  }
  release_record();
  if (address && item.leading_number) {
    current(item);
    record_ = {.address = *address,
               .size_bytes = *item.leading_number,
               .memory = item.memory,
               .core = static_cast<std::uint8_t>(item.number(1).value_or(0)),
               .cycles = item.word(2),
               .is_freed = item.is_freed};
    allocated_by_ = item.callers;
    freed_by_ = item.freed_by;
    if (!item.is_whole) {
      listener_.on_unreadable(item.line);
    }
  } else {
    count_unreadable(item);
  }
  may_tail_follow_ = !item.number(2);
  may_freed_by_follow_ = item.freed_by.empty();
}

void DumpBuilder::add_tail(const Item& item) {
  if (std::exchange(may_tail_follow_, false) || (!item.is_whole && (!dump_ || is_in_summary_))) {
    return;
  }
  if (is_in_summary_) {
    close();
  }
  count_unreadable(item);
  may_freed_by_follow_ = true;
}

void DumpBuilder::add_freed_by(const Item& item) {
  if (!dump_ || is_in_summary_) {
    return;
  }
  if (!std::exchange(may_freed_by_follow_, false)) {
    count_unreadable(item);
  } else if (record_) {
    record_->is_freed = true;
    freed_by_ = item.freed_by;
  }
  may_tail_follow_ = false;
}

void DumpBuilder::add_figure(const Item& item) {
  model::DumpEnd& dump = *dump_;
  const bool is_total = item.kind == Kind::total_allocations || item.kind == Kind::total_frees;
  std::optional<std::uint64_t>& total =
      item.kind == Kind::total_frees ? dump.total_frees : dump.total_allocations;
  if (is_total) {
    // The words are common, so a program's own statistics must not end a dump or alter it.
    if (!total &&
        (is_in_summary_ || item.kind == Kind::total_allocations || dump.total_allocations)) {
      total = item.number(0);
    }
    if (!dump.total_frees) {
      return;
    }
  }
  release_record();
  is_in_summary_ = true;
  if (item.kind == Kind::dump_alive) {
    has_alive_line_ = true;
    if (item.is_whole && item.leading_number) {
      dump.printed_alive = {*item.leading_number, item.numbers[0]};
    }
  } else if (item.kind == Kind::dump_record_count && !dump.announced_records) {
    dump.announced_records = item.number(0);
  }
  dump.may_have_duplicates = dump.may_have_duplicates || item.kind == Kind::dump_duplicates;
  dump.has_overflowed = dump.has_overflowed || item.kind == Kind::dump_overflow;
}

void DumpBuilder::count_unreadable(const Item& item) {
  release_record();
  if (model::DumpEnd& dump = current(item); dump.unreadable_records++ == 0) {
    dump.first_unreadable_line = item.line;
  }
}

void DumpBuilder::release_record() {
  if (record_) {
    record_->allocated_by = up_to_zero(allocated_by_);
    record_->freed_by = up_to_zero(freed_by_);
    listener_.on_dump_record(*record_);
    record_.reset();
  }
}

}  // namespace heapvet::read::log
