#pragma once

#include <optional>

#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/stacks/unwinder.hpp"
#include "ports/posix/preload/system/thread.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload {

/// One call from the program into heapvet.
class Call {
 public:
  Call(const Origin& origin, journal::Occasion occasion, Family family = Family::malloc)
      : origin_(origin), occasion_(occasion), family_(family) {
    meet_thread();
  }

  /// The thread is Busy.
  static void meet_thread() {
    if (!this_thread.is_registered) [[unlikely]] {
      welcome_thread();
    }
  }

  /// Unwinds on first use.
  [[gnu::always_inline]] Actor actor() {
    if (!actor_) [[unlikely]] {
      identify_out_of_line();
    }
    return *actor_;
  }

  /// Call before locking, so that threads unwind side by side.
  [[gnu::always_inline]] void identify() {
    actor_ = Actor{sites::capture(origin_), this_thread.task};
  }

  [[nodiscard]] const Origin& origin() const { return origin_; }
  [[nodiscard]] journal::Occasion occasion() const { return occasion_; }
  [[nodiscard]] Family family() const { return family_; }

 private:
  /// The dynamic linker can allocate before any constructor has run, so the first call sets up.
  static void welcome_thread();

  void identify_out_of_line();

  Busy busy_;
  const Origin& origin_;
  journal::Occasion occasion_;
  Family family_;
  std::optional<Actor> actor_;
};

/// Attaches the journal that `environment` names and sets up the heap, unless that has been done.
void start_process(char** environment);

[[noreturn]] void exit_for_lack_of_memory();

}  // namespace heapvet::preload
