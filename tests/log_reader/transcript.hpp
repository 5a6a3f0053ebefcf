#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tool/model/device_events.hpp"

namespace heapvet::test {

/// Writes each event down as one line, so that a test can state all of them in a few words.
class Transcript final : public model::DeviceListener {
 public:
  std::vector<std::string> events;
  /// The line numbers of dumps, incidents, summaries and unreadable lines, in that events' order.
  std::vector<model::LineNumber> lines;
  std::vector<model::Incident> incidents;
  std::vector<model::DumpEnd> dumps;
  model::Usage alive_in_last_dump;

  /// The events that start with `word`.
  [[nodiscard]] std::vector<std::string> only(std::string_view word) const;

  void on_boot() override;
  void on_elf_hash(const std::string& digits) override;
  void on_decoded(model::Address pc, const std::vector<model::DecodedCall>& calls) override;
  void on_unreadable(model::LineNumber line) override;
  void on_dump_record(const model::DumpRecord& record) override;
  void on_dump_end(const model::DumpEnd& end) override;
  void on_site(const model::SiteRecord& site) override;
  void on_site_dump_end(const model::SiteDumpEnd& end) override;
  void on_incident(const model::Incident& incident) override;
  void on_heap_summary(const model::HeapSummary& summary) override;
  void on_raw_heap(model::Address heap) override;
  void on_raw_block(const model::RawBlock& block) override;
  void on_task(const model::TaskUsage& task) override;
  void on_task_block(model::Address address, std::uint64_t size_bytes) override;

 private:
  model::Usage alive_;
};

/// Reads all of `log` into `transcript`, so many bytes at a time.
void read_log(std::string_view log, Transcript& transcript,
              std::size_t step_bytes = std::string_view::npos);
std::vector<std::string> events_of(std::string_view log);

}  // namespace heapvet::test
