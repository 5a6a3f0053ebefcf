#pragma once

#include <memory>
#include <string>

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Merges the reports of many devices into one. It keeps one example of each finding and the
/// names of the devices that have it, not the reports.
class FleetMerger {
 public:
  FleetMerger();
  ~FleetMerger();
  FleetMerger(const FleetMerger&) = delete;
  FleetMerger& operator=(const FleetMerger&) = delete;
  FleetMerger(FleetMerger&&) = delete;
  FleetMerger& operator=(FleetMerger&&) = delete;

  void add_device(const std::string& name, const model::Report& report);
  /// A file that says nothing about a heap.
  void add_skipped(std::string name);
  /// A file that may be a device's, and could not be read.
  void add_unreadable(std::string complaint);

  /// The findings that most devices have come first.
  [[nodiscard]] model::Report take() &&;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace heapvet::analysis
