#pragma once

#include <cstddef>
#include <span>
#include <thread>
#include <vector>

#include "protocol/journal.hpp"
#include "tool/cli/guard_choices.hpp"
#include "tool/model/guarding.hpp"

namespace heapvet::cli {

/// Tells watched processes, while they run, which of their stacks pass through the lines that
/// `--guard-site` names. Judging stacks, not files, covers every child and library as it comes.
class GuardService {
 public:
  /// Starts a thread if there are sites, so signals must be blocked by now.
  GuardService(std::span<std::byte> journal, std::vector<GuardSite> sites);
  GuardService(const GuardService&) = delete;
  GuardService& operator=(const GuardService&) = delete;
  GuardService(GuardService&&) = delete;
  GuardService& operator=(GuardService&&) = delete;
  ~GuardService() { stop(); }

  /// Stops answering, and says how the run went.
  [[nodiscard]] model::Guarding finish(const journal::GuardSettings& settings,
                                       std::vector<std::string> plain_command);

 private:
  [[nodiscard]] journal::GuardState& state() const;
  void serve();
  void stop();

  std::span<std::byte> journal_;
  std::vector<GuardSite> sites_;
  /// By site. The thread's until it has ended.
  std::vector<bool> was_used_;
  std::thread thread_;
};

}  // namespace heapvet::cli
