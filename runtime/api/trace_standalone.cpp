// Controlling and reading a trace that is kept on the device.
#include "esp_heap_trace.h"
#include "runtime/api/aids.hpp"

using namespace heapvet;

namespace {

esp_err_t change_state(TraceState wanted) {
  const Locked locked;
  const TraceState state = the_tracer.state();
  if (state == wanted || state == TraceState::starting || the_tracer.records.buffer().empty()) {
    return ESP_ERR_INVALID_STATE;
  }
  the_tracer.set_state(wanted);
  return ESP_OK;
}

/// Called with the lock held. `finish_reset` must follow without it.
void begin_reset(std::span<Record> buffer) {
  the_tracer.set_state(TraceState::starting);
  the_tracer.records.attach(buffer);
  the_tracer.figures = {};
}

esp_err_t finish_reset(std::span<Record> buffer, TraceState state) {
  RecordStore::wipe(buffer);
  const Locked locked;
  the_tracer.set_state(state);
  return ESP_OK;
}

}  // namespace

esp_err_t heap_trace_init_standalone(heap_trace_record_t* record_buffer, size_t num_records) {
  {
    const Locked locked;
    if (the_tracer.state() != TraceState::stopped) {
      return ESP_ERR_INVALID_STATE;
    }
    if ((record_buffer == nullptr) != (num_records == 0)) {
      return ESP_ERR_INVALID_ARG;
    }
    begin_reset({record_buffer, num_records});
  }
  Platform::on_trace_buffer({address_of(record_buffer), address_of(record_buffer + num_records)});
  return finish_reset({record_buffer, num_records}, TraceState::stopped);
}

esp_err_t heap_trace_init_tohost() {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_start(heap_trace_mode_t mode) {
  std::span<Record> buffer;
  {
    const Locked locked;
    buffer = the_tracer.records.buffer();
    if (buffer.empty() || the_tracer.state() == TraceState::starting) {
      return ESP_ERR_INVALID_STATE;
    }
    the_tracer.shared_mode.store(mode, std::memory_order_relaxed);
    begin_reset(buffer);
  }
  return finish_reset(buffer, TraceState::running);
}

esp_err_t heap_trace_stop() {
  return change_state(TraceState::stopped);
}

esp_err_t heap_trace_resume() {
  return change_state(TraceState::running);
}

esp_err_t heap_trace_alloc_pause() {
  return change_state(TraceState::frees_only);
}

size_t heap_trace_get_count() {
  const Locked locked;
  return the_tracer.records.count();
}

esp_err_t heap_trace_get(size_t index, heap_trace_record_t* record) {
  std::size_t steps_per_lock = 64;
  for (std::size_t distance = SIZE_MAX / 2;;) {
    const Locked locked;
    if (record == nullptr || the_tracer.records.buffer().empty()) {
      return ESP_ERR_INVALID_STATE;
    }
    if (index >= the_tracer.records.count()) {
      return ESP_ERR_INVALID_ARG;
    }
    // Readers share one cursor, and two could pull at it for ever.
    if (the_tracer.records.distance_to(index) > distance + steps_per_lock / 2) {
      steps_per_lock *= 2;
    }
    if (const Record* found = the_tracer.records.seek(index, steps_per_lock)) {
      Tracer::copy_out(*found, *record);
      return ESP_OK;
    }
    distance = the_tracer.records.distance_to(index);
  }
}

esp_err_t heap_trace_summary(heap_trace_summary_t* summary) {
  if (summary == nullptr) {
    return ESP_ERR_INVALID_ARG;
  }
  const Locked locked;
  const Tracer::Figures& figures = the_tracer.figures;
  summary->mode = the_tracer.mode();
  summary->total_allocations = figures.allocations;
  summary->total_frees = figures.frees;
  summary->count = the_tracer.records.count();
  summary->capacity = the_tracer.records.buffer().size();
  summary->high_water_mark = figures.high_water_mark;
  summary->has_overflowed = figures.has_overflowed ? 1 : 0;
#if defined(CONFIG_HEAP_TRACE_HASH_MAP)
  summary->total_hashmap_hits = figures.frees - figures.misses;
  summary->total_hashmap_miss = figures.misses;
#endif
  return ESP_OK;
}
