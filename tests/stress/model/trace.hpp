#pragma once

#include <algorithm>
#include <deque>
#include <string>

#include "esp_heap_trace.h"
#include "tests/stress/model/configured.h"
#include "tests/stress/model/dice.hpp"
#include "tests/stress/model/reached.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

/// A standalone trace.
class Trace {
 public:
  void on_allocated(Address data, std::size_t size) {
    if (state_ != State::running) {
      return;
    }
    if (records_.size() == summary_.capacity) {
      records_.pop_front();
      summary_.has_overflowed = true;
      ++reached.full_trace;
    }
    records_.push_back({data, size, false});
    ++summary_.allocations;
    summary_.high_water_mark = std::max(summary_.high_water_mark, records_.size());
  }

  void on_freed(Address data) {
    if (state_ == State::stopped) {
      return;
    }
    ++summary_.frees;
    const auto newest = std::find_if(records_.rbegin(), records_.rend(), [&](const auto& record) {
      return record.address == data && !record.is_freed;
    });
    if (newest != records_.rend() && mode_ == HEAP_TRACE_ALL) {
      newest->is_freed = true;
    } else if (newest != records_.rend()) {
      records_.erase(std::next(newest).base());
    }
  }

  void operate(Dice& dice) {
    if (!options.traces) {
      REQUIRE_THAT(heap_trace_start(HEAP_TRACE_ALL), ==, ESP_ERR_NOT_SUPPORTED);
      return;
    }
    switch (summary_.capacity == 0 && dice.one_in(2) ? 0 : dice.below(12)) {
      case 0:
        return give_buffer(dice.below(dice.one_in(2) ? 6 : most_trace_records + 1));
      case 1:
        return start(dice.one_of({HEAP_TRACE_ALL, HEAP_TRACE_LEAKS}));
      case 2:
        return change_state(State::stopped, heap_trace_stop());
      case 3:
        return change_state(State::frees_only, heap_trace_alloc_pause());
      case 4:
      case 5:
      case 6:
        return change_state(State::running, heap_trace_resume());
      default:
        return expect_record(dice.below(records_.size() + 1));
    }
  }

  void audit() const {
    const TraceSummary summary = get_trace_summary();
    REQUIRE_THAT(summary.allocations, ==, summary_.allocations);
    REQUIRE_THAT(summary.frees, ==, summary_.frees);
    REQUIRE_THAT(summary.capacity, ==, summary_.capacity);
    REQUIRE_THAT(summary.high_water_mark, ==, summary_.high_water_mark);
    REQUIRE_THAT(summary.has_overflowed, ==, summary_.has_overflowed);
    REQUIRE_THAT(summary.count, ==, records_.size());
    REQUIRE_THAT(heap_trace_get_count(), ==, records_.size());
    for (std::size_t index = 0; index != records_.size(); ++index) {
      expect_record(index);
    }
  }

  void audit_dump() const {
    std::size_t bytes = 0;
    for (const TraceRecord& record : records_) {
      bytes += record.is_freed ? 0 : record.size;
    }
    heap_trace_dump();
    const std::string line = "\n" + std::to_string(bytes) +
                             (mode_ == HEAP_TRACE_ALL ? " bytes alive" : " bytes 'leaked'");
    REQUIRE_THAT(count_in_output(line), ==, options.traces);
  }

 private:
  enum class State { stopped, frees_only, running };

  void give_buffer(std::size_t capacity) {
    const bool may = state_ == State::stopped;
    REQUIRE_THAT(CALL(init_trace, capacity), ==, may ? ESP_OK : ESP_ERR_INVALID_STATE);
    if (may) {
      reset(capacity);
    }
  }

  void start(heap_trace_mode_t mode) {
    const bool may = summary_.capacity != 0;
    REQUIRE_THAT(CALL(heap_trace_start, mode), ==, may ? ESP_OK : ESP_ERR_INVALID_STATE);
    if (may) {
      reset(summary_.capacity);
      mode_ = mode;
      state_ = State::running;
    }
  }

  void reset(std::size_t capacity) {
    records_.clear();
    summary_ = {};
    summary_.capacity = capacity;
  }

  void change_state(State wanted, esp_err_t result) {
    const bool may = summary_.capacity != 0 && state_ != wanted;
    REQUIRE_THAT(result, ==, may ? ESP_OK : ESP_ERR_INVALID_STATE);
    state_ = may ? wanted : state_;
  }

  void expect_record(std::size_t index) const {
    TraceRecord record{};
    const esp_err_t result = get_trace_record(index, &record);
    if (index >= records_.size()) {
      REQUIRE_THAT(result, ==,
                   summary_.capacity != 0 ? ESP_ERR_INVALID_ARG : ESP_ERR_INVALID_STATE);
      return;
    }
    REQUIRE_THAT(result, ==, ESP_OK);
    REQUIRE_THAT(record.address, ==, records_[index].address);
    REQUIRE_THAT(record.size, ==, records_[index].size);
    REQUIRE_THAT(record.is_freed, ==, records_[index].is_freed);
  }

  State state_ = State::stopped;
  heap_trace_mode_t mode_ = HEAP_TRACE_ALL;
  TraceSummary summary_{};
  std::deque<TraceRecord> records_;
};

}  // namespace heapvet::stress
