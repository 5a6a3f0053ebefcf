// Every handled or fatal signal comes here first. The program is shown only what it set itself:
// many install a handler only where they find the default.
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/ending/crash.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/thread.hpp"

using Action = struct sigaction;

// libc's sigaction, by the name that this library does not hide.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int __sigaction(int signal, const Action* action, Action* before) noexcept;

namespace heapvet::preload {
namespace {

constinit std::array<Action, NSIG> wanted{};

constexpr auto reset_on_delivery = static_cast<int>(SA_RESETHAND);

bool is_fatal_by_default(int signal) {
  constexpr SignalBits harmless = signal_bit(SIGCHLD) | signal_bit(SIGCONT) | signal_bit(SIGURG) |
                                  signal_bit(SIGWINCH) | signal_bit(SIGTSTP) | signal_bit(SIGTTIN) |
                                  signal_bit(SIGTTOU);
  return (harmless & signal_bit(signal)) == 0;
}

void on_signal(int signal, siginfo_t* info, void* context);

/// What the kernel is given when the program asks for `action`.
Action routed(int signal, Action action) {
  if (action.sa_handler == SIG_IGN ||
      (action.sa_handler == SIG_DFL && !is_fatal_by_default(signal))) {
    return action;
  }
  if (action.sa_handler == SIG_DFL) {
    sigfillset(&action.sa_mask);
    action.sa_flags = SA_ONSTACK | SA_RESTART;
  } else if (guard::is_on) {
    sigdelset(&action.sa_mask, SIGSEGV);
  }
  action.sa_sigaction = on_signal;
  action.sa_flags = (action.sa_flags | SA_SIGINFO) & ~reset_on_delivery;
  return action;
}

int change_action(int signal, const Action* action, Action* before) {
  if (signal <= 0 || signal >= NSIG) {
    return __sigaction(signal, action, before);
  }
  const Busy busy;
  Action& kept = wanted[static_cast<std::size_t>(signal)];
  const Action kept_before = kept;
  Action for_kernel{};
  if (action != nullptr) {
    // A child of vfork shares the table with its parent, but not the handlers.
    const bool is_routed = journal_writer::is_own_process() && action->sa_sigaction != on_signal;
    for_kernel = is_routed ? routed(signal, *action) : *action;
    kept = is_routed ? *action : kept;
  }
  const int result = __sigaction(signal, action != nullptr ? &for_kernel : nullptr, before);
  if (result == 0 && before != nullptr && before->sa_sigaction == on_signal) {
    *before = kept_before;
  }
  return result;
}

/// Leaves the signal pending and blocked until the thread is no longer Busy.
void defer(siginfo_t& info, ucontext_t& context) {
  const int signal = info.si_signo;
  change_signal_mask(SIG_BLOCK, signal_bit(signal));
  sigaddset(&context.uc_sigmask, signal);
  std::atomic_ref{this_thread.deferred_signals}.fetch_or(signal_bit(signal));
  kernel(SYS_rt_tgsigqueueinfo, process_id(), thread_id(), signal, &info);
}

void die_of(const siginfo_t& info, const ucontext_t& context) {
  if (journal_writer::is_own_process()) {
    report_fatal_signal(info, context);
  }
  const Action by_default{};
  __sigaction(info.si_signo, &by_default, nullptr);
  kernel(SYS_tgkill, process_id(), thread_id(), info.si_signo);
  change_signal_mask(SIG_UNBLOCK, signal_bit(info.si_signo));
}

void on_signal(int signal, siginfo_t* info, void* context) {
  auto& interrupted = *static_cast<ucontext_t*>(context);
  const bool is_own_abort = signal == SIGABRT && info->si_code == SI_TKILL;
  if (is_synchronous(*info) || is_own_abort) {
    if (this_thread.recovery != nullptr) {
      std::longjmp(*this_thread.recovery, 1);
    }
  } else if (this_thread.busy_depth != 0) {
    defer(*info, interrupted);
    return;
  }
  const Action action = wanted[static_cast<std::size_t>(signal)];
  if (action.sa_handler == SIG_DFL || is_stopped_by_guard(*info)) {
    if (is_fatal_by_default(signal)) {
      die_of(*info, interrupted);
    }
  } else if (action.sa_handler != SIG_IGN) {
    if ((action.sa_flags & reset_on_delivery) != 0) {
      const Action by_default{};
      change_action(signal, &by_default, nullptr);
    }
    // The program's crash handler may never give the signal back.
    explain_bad_access(*info, interrupted);
    // A handler with one parameter ignores the others.
    action.sa_sigaction(signal, info, context);
  }
}

sighandler_t change_handler(int signal, sighandler_t handler, int flags) {
  if (handler == SIG_ERR) {
    errno = EINVAL;
    return SIG_ERR;
  }
  Action action{};
  action.sa_handler = handler;
  action.sa_flags = flags;
  Action before{};
  return change_action(signal, &action, &before) == 0 ? before.sa_handler : SIG_ERR;
}

}  // namespace

void set_up_signals() {
  for (int signal = 1; signal != NSIG; ++signal) {
    Action inherited{};
    if (signal != SIGKILL && signal != SIGSTOP && __sigaction(signal, nullptr, &inherited) == 0) {
      change_action(signal, &inherited, nullptr);
    }
  }
}

// The names and parameter names are the C library's.
// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

HEAPVET_EXPORT int sigaction(int signal, const Action* action, Action* before) noexcept {
  return change_action(signal, action, before);
}

HEAPVET_EXPORT sighandler_t signal(int signal, sighandler_t handler) noexcept {
  return change_handler(signal, handler, SA_RESTART);
}

/// What `signal` means in a program compiled as strict ISO C.
HEAPVET_EXPORT sighandler_t __sysv_signal(int signal, sighandler_t handler) noexcept {
  return change_handler(signal, handler, reset_on_delivery | SA_NODEFER);
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

}  // namespace heapvet::preload
