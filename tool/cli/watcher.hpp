#pragma once

#include <memory>
#include <optional>
#include <string>

#include "tool/analysis/options.hpp"
#include "tool/cli/arguments.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/os/preload.hpp"
#include "tool/cli/os/supervisor.hpp"
#include "tool/model/report.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::cli {

/// Runs the command of `heapvet run` under watch, once or many times.
class Watcher {
 public:
  /// Whatever can be known to fail does so here, before the program has had any effect.
  explicit Watcher(const RunOptions& options);

  /// With an `input`, the run is one of a sweep's: see RunConditions. Otherwise SIGUSR1 delivers a
  /// snapshot.
  [[nodiscard]] model::Recording record(const journal::Settings& settings,
                                        std::optional<int> input = {},
                                        std::optional<std::chrono::duration<double>> timeout = {});

  [[nodiscard]] model::Report analyze(const model::Recording& recording) const;

  /// The allocations that `recording` shows to be the first of their site.
  [[nodiscard]] std::vector<std::uint64_t> first_allocations(
      const model::Recording& recording) const;

  [[nodiscard]] const Delivery& delivery() const { return delivery_; }
  [[nodiscard]] const Supervisor& supervisor() const { return supervisor_; }

 private:
  const RunOptions& options_;
  std::string program_;
  analysis::Options analysis_options_;
  Delivery delivery_;
  Preload preload_;
  std::unique_ptr<symbols::Symbolizer> symbolizer_;
  Supervisor supervisor_;
};

}  // namespace heapvet::cli
