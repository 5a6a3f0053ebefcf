#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "tool/analysis/device/device_facts.hpp"
#include "tool/analysis/device/heap_layout.hpp"
#include "tool/analysis/device/incident_recorder.hpp"
#include "tool/analysis/device/library_checks.hpp"
#include "tool/analysis/device/live_sites.hpp"
#include "tool/analysis/device/stack_store.hpp"
#include "tool/analysis/device/traced_blocks.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Boils a stream of device events down to DeviceFacts.
class Recorder final : public model::DeviceListener {
 public:
  static constexpr std::size_t most_notes = 20;

  Recorder(const DeviceOptions& options, symbols::Symbolizer& symbolizer);

  void begin_input(std::string name);
  [[nodiscard]] bool has_input_said_anything() const;
  [[nodiscard]] const StackStore& stacks() const { return stacks_; }
  [[nodiscard]] BlockHistory& blocks() { return history_; }
  [[nodiscard]] const DeviceFacts& facts_so_far() const { return facts_; }

  /// Also takes in a listing that has no closing line.
  [[nodiscard]] DeviceFacts& settled_facts();

  void on_line(model::LineNumber line) override;
  void on_boot() override;
  void on_elf_hash(const std::string& digits) override;
  void on_decoded(model::Address pc, const std::vector<model::DecodedCall>& calls) override;
  void on_unreadable(model::LineNumber line) override;
  void on_dump_time(double uptime_seconds) override;
  void on_dump_record(const model::DumpRecord& record) override;
  void on_dump_end(const model::DumpEnd& end) override;
  void on_site(const model::SiteRecord& site) override;
  void on_site_dump_end(const model::SiteDumpEnd& end) override;
  void on_leak_check(const model::LeakCheck& check) override;
  void on_incident(const model::Incident& incident) override;
  void on_heap_summary(const model::HeapSummary& summary) override;
  void on_raw_heap(model::Address heap) override;
  void on_raw_block(const model::RawBlock& block) override;
  void on_task(const model::TaskUsage& task) override;
  void on_task_block(model::Address address, std::uint64_t size_bytes) override;
  void on_context(model::ContextId id, const std::string& name, bool is_interrupt) override;
  void on_allocation(const model::TraceEvent& event) override;
  void on_free(const model::TraceEvent& event) override;
  void on_trace_end(const model::TraceEnd& end) override;

 private:
  /// Each core's counter wraps within half a minute, and the two are not in step.
  struct DumpClock {
    std::array<std::optional<std::uint32_t>, 2> last_cycles{};
    std::array<double, 2> core_time{};
    double now = 0;

    double advance(const model::DumpRecord& record);
  };

  void add_note(std::string message);
  void close_dump(Listing blocks, Period period, bool is_whole);
  void add_reading(const model::HeapReading& reading);
  void close_plain_listing();
  void remember(Listing blocks);
  /// Counts the block if it is past a limit.
  bool admits_block(std::uint64_t size_bytes, std::size_t held_blocks);
  void map_heap(model::Address heap);
  void release(const KnownBlock& block, double seconds);
  TaskId task_named(const std::string& name);
  [[nodiscard]] const std::string& input() const { return facts_.device.inputs.back(); }

  DeviceFacts facts_;
  std::vector<model::Address> asked_;
  StackStore stacks_;
  BlockHistory history_;
  LiveSites sites_;
  std::uint64_t boot_ = 0;
  /// The boot that the device's heaps and tasks are from.
  std::uint64_t heaps_boot_ = 0;
  std::uint64_t tasks_boot_ = 0;
  std::uint64_t said_before_input_ = 0;
  std::uint64_t said_before_boot_ = 0;

  Listing dump_;
  DumpClock clock_;
  bool was_dump_cut_off_ = false;

  /// A site dump covers the whole heap and a trace a part, so each is compared with its own kind.
  LiveSites dumped_sites_;
  SiteListing site_dump_;
  model::SiteDumpEnd::Totals site_totals_;
  std::uint64_t readings_boot_ = 0;
  /// What is missing from a heap of the greatest size, so that a loss is growth.
  GrowthSeries unfree_;
  /// By the latest summary of this boot that covers the default heap.
  std::optional<std::uint64_t> summed_free_bytes_;
  /// The latest dump is a trace dump of this boot, so it has no reading of its own.
  bool awaits_free_bytes_ = false;

  CheckedLeaks checked_;

  /// Blocks of a heap_caps_dump or of the task tree.
  Listing plain_;
  HeapLayout layout_;
  IncidentRecorder incidents_{facts_, stacks_, history_, layout_};
  std::map<model::Address, model::HeapFigures> raw_heaps_;
  model::LineNumber raw_heaps_line_ = 0;
  TaskId listed_task_ = TaskId::none;
  std::unordered_map<std::string, TaskId> task_ids_;
  /// Where each name is in the device's tasks.
  std::map<std::string, std::size_t> task_rows_;

  TracedBlocks traced_;
  std::vector<TaskId> context_tasks_;
  std::uint64_t trace_events_ = 0;
};

}  // namespace heapvet::analysis
