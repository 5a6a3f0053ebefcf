#pragma once

#include <cstdint>
#include <vector>

#include "tool/analysis/device/device_facts.hpp"
#include "tool/analysis/device/heap_layout.hpp"
#include "tool/analysis/device/stack_store.hpp"

namespace heapvet::analysis {

/// Puts `summary` in the place of an older one of its capabilities. `kept` stays small, since every
/// failed request has a copy.
void keep_latest(std::vector<model::HeapSummary>& kept, const model::HeapSummary& summary);

/// Keeps incidents, and ties each to the dumps and summaries before and after it.
class IncidentRecorder {
 public:
  /// All of these must outlive it.
  IncidentRecorder(DeviceFacts& facts, StackStore& stacks, BlockHistory& history,
                   HeapLayout& layout)
      : facts_(facts), stacks_(stacks), history_(history), layout_(layout) {}

  void begin_input() { input_start_ = facts_.incidents.size(); }

  /// Null past the limit. `are_heaps_current` if the device's summaries are of this boot.
  LoggedIncident* add(const model::Incident& incident, std::uint64_t boot, bool are_heaps_current);

  void on_summary(const model::HeapSummary& summary, std::uint64_t boot);
  /// A listing has entered the history.
  void on_listing();

 private:
  void look_up(LoggedIncident& incident);
  void find_splitters(LoggedIncident& incident);
  void name_splitters(LoggedIncident& incident);

  DeviceFacts& facts_;
  StackStore& stacks_;
  BlockHistory& history_;
  HeapLayout& layout_;
  /// The incidents before this one are from other inputs.
  std::size_t input_start_ = 0;
};

}  // namespace heapvet::analysis
