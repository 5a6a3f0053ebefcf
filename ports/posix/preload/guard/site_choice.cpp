#include "ports/posix/preload/guard/site_choice.hpp"

#include <atomic>
#include <cerrno>
#include <climits>

#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/kernel.hpp"

namespace heapvet::preload::guard {
namespace {

using journal::GuardAnswer;
using journal::GuardState;

/// The tool may have been killed. Reading a large program's debug information takes seconds.
constexpr int most_silent_seconds = 60;

void ask(journal::RecordId stack, const std::atomic_ref<GuardAnswer>& answer) {
  std::uint32_t& word = shared_state().question;
  const std::atomic_ref question{word};
  int silent_seconds = 0;
  while (answer.load() == GuardAnswer::none) {
    std::uint32_t seen = GuardState::no_question;
    if (question.compare_exchange_strong(seen, static_cast<std::uint32_t>(stack))) {
      kernel(SYS_futex, &word, FUTEX_WAKE, INT_MAX);
      continue;
    }
    if (seen == GuardState::closed) {
      return;
    }
    const timespec second{1, 0};
    if (kernel(SYS_futex, &word, FUTEX_WAIT, seen, &second) == -ETIMEDOUT &&
        ++silent_seconds == most_silent_seconds) {
      question.store(GuardState::closed);
    }
  }
}

}  // namespace

GuardState& shared_state() {
  return static_cast<journal::Header*>(pointer_to(journal_writer::mapping().start))->guard;
}

bool is_chosen(SiteId site) {
  const journal::RecordId record = sites::record_of(site);
  if (record == journal::RecordId::none) {
    return false;
  }
  auto* stack = static_cast<journal::Stack*>(pointer_to(journal_writer::mapping().start +
                                                        static_cast<std::size_t>(record) +
                                                        sizeof(journal::RecordHeader)));
  const std::atomic_ref answer{stack->guard_answer};
  ask(record, answer);
  return answer.load() == GuardAnswer::guard;
}

}  // namespace heapvet::preload::guard
