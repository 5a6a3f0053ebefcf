#include "tool/read/log/listing_builder.hpp"

#include <algorithm>
#include <utility>

namespace heapvet::read::log {
namespace {

constexpr std::size_t most_heaps = 256;

}  // namespace

bool ListingBuilder::add(const Item& item) {
  const std::vector<std::uint64_t>& numbers = item.numbers;
  bool is_read = item.is_whole;
  switch (item.kind) {
    case Kind::summary_heading:
      close();
      summary(item).caps = is_read ? item.word(0) : std::nullopt;
      break;
    case Kind::summary_heap:
      add_heap(item);
      break;
    case Kind::summary_largest:
      if (std::exchange(awaits_largest_, false)) {
        summary(item).heaps.back().largest_free_bytes = numbers[0];
      }
      break;
    case Kind::summary_totals:
      if (is_read) {
        summary(item).totals = {0, 0, numbers[0], numbers[1], numbers[2], numbers[3]};
        close();
      }
      break;
    case Kind::raw_heap:
      raw_heap_ = item.number(0).value_or(0);
      if (is_read) {
        listener_.on_raw_heap(raw_heap_);
      }
      break;
    case Kind::raw_block:
      if (is_read) {
        listener_.on_raw_block({raw_heap_, numbers[0], numbers[1], item.is_freed, item.line});
      }
      break;
    case Kind::live_task_row:
    case Kind::deleted_task_row:
    case Kind::live_task_heading:
    case Kind::deleted_task_heading:
      add_task(item);
      is_read = has_task_;
      break;
    case Kind::task_block:
      is_read = is_read && has_task_;
      if (is_read) {
        listener_.on_task_block(numbers[0], numbers[1]);
      }
      break;
    default:
      return false;
  }
  // Other tables have an ALIVE column too, but not with a number next to it.
  const bool is_row = item.kind == Kind::live_task_row || item.kind == Kind::deleted_task_row;
  if (!is_read && (!is_row || numbers.size() == 2)) {
    listener_.on_unreadable(item.line);
  }
  return true;
}

void ListingBuilder::close() {
  if (summary_ && (summary_->totals || !summary_->heaps.empty())) {
    listener_.on_heap_summary(*summary_);
  }
  summary_.reset();
  awaits_largest_ = false;
}

void ListingBuilder::add_heap(const Item& item) {
  awaits_largest_ = false;
  if (!item.is_whole) {
    return;
  }
  const std::vector<std::uint64_t>& numbers = item.numbers;
  // A heap that comes again belongs to a summary whose heading was lost.
  if (summary_ &&
      (summary_->heaps.size() == most_heaps ||
       std::ranges::count(summary_->heaps, numbers[0], &model::HeapFigures::start) != 0)) {
    close();
  }
  summary(item).heaps.push_back({numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]});
  awaits_largest_ = true;
}

void ListingBuilder::add_task(const Item& item) {
  has_task_ = item.is_whole && !item.words.empty();
  if (has_task_) {
    const bool is_deleted =
        item.kind == Kind::deleted_task_row || item.kind == Kind::deleted_task_heading;
    listener_.on_task({item.words, is_deleted, item.numbers[0], item.numbers[1]});
  }
}

model::HeapSummary& ListingBuilder::summary(const Item& item) {
  if (!summary_) {
    summary_ = model::HeapSummary{.line = item.line};
  }
  return *summary_;
}

}  // namespace heapvet::read::log
