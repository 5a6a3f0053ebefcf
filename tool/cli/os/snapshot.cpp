#include "tool/cli/os/snapshot.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <map>
#include <memory>
#include <thread>

#include "tool/cli/error.hpp"
#include "tool/cli/os/paused_process.hpp"
#include "tool/read/journal_reader.hpp"

namespace heapvet::cli {
namespace {

struct CopiedProcess {
  std::unique_ptr<PausedProcess> original;
  int copy_pid = 0;
};

CopiedProcess copy_process(int pid, std::uint64_t entry) {
  constexpr int most_tries = 2000;
  for (int tries = 0; tries != most_tries; ++tries) {
    auto paused = std::make_unique<PausedProcess>(pid);
    const std::int64_t answer = paused->fork_copy(entry);
    if (answer > 0) {
      return {std::move(paused), static_cast<int>(answer)};
    }
    if (answer != snapshot::heap_is_busy) {
      throw Error{"it could not fork"};
    }
    paused.reset();
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
  }
  throw Error{"it never left the allocator"};
}

/// By pid, for the latest image of each process that is still at work.
std::map<int, std::uint64_t> snapshot_entries(const JournalFile& journal,
                                              const std::vector<int>& running) {
  std::map<int, std::uint64_t> entries;
  for (const model::Process& process : read::read_journal(journal.bytes()).processes) {
    if (!process.was_replaced && !process.final_check &&
        std::ranges::count(running, process.pid) != 0) {
      entries[process.pid] = process.snapshot_entry;
    }
  }
  return entries;
}

}  // namespace

Snapshot take_snapshot(const JournalFile& journal, const std::vector<int>& running) {
  const JournalFile journal_copy{journal::Settings{}};
  const Descriptor threads_file{memfd_create("heapvet-threads", MFD_CLOEXEC)};
  if (!threads_file.is_open()) {
    throw Error{"cannot take a snapshot", errno};
  }
  snapshot::Exchange& exchange = journal.shared().exchange = {};
  threads_file.shared_path().copy(exchange.threads_path.data(), exchange.threads_path.size() - 1);
  journal_copy.path().copy(exchange.journal_path.data(), exchange.journal_path.size() - 1);

  Snapshot result;
  std::vector<CopiedProcess> copies;
  std::vector<snapshot::Thread> threads;
  for (const auto& [pid, entry] : snapshot_entries(journal, running)) {
    try {
      copies.push_back(copy_process(pid, entry));
      std::ranges::copy(copies.back().original->threads(), std::back_inserter(threads));
    } catch (const Error& error) {
      result.obstacles.push_back(fmt::format("no snapshot of pid {}: {}", pid, error.what()));
    }
  }
  // The originals wait until now, so that the journal holds nothing that their copies do not know.
  journal_copy.copy_from(journal);
  for (CopiedProcess& copy : copies) {
    copy.original.reset();
  }
  if (!write_all(threads_file.number(), {reinterpret_cast<const char*>(threads.data()),
                                         threads.size() * sizeof(snapshot::Thread)})) {
    throw Error{"cannot take a snapshot", errno};
  }
  for (const CopiedProcess& copy : copies) {
    waitpid(copy.copy_pid, nullptr, 0);
  }
  result.recording = read::read_journal(journal_copy.bytes());
  return result;
}

}  // namespace heapvet::cli
