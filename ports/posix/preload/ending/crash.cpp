#include "ports/posix/preload/ending/crash.hpp"

#include <optional>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/ending/final_check.hpp"
#include "ports/posix/preload/ending/operand.hpp"
#include "ports/posix/preload/ending/thread_context.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/memory/poison.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"

namespace heapvet::preload {
namespace {

using journal::Occasion;

/// The program's own handler may let the same instruction crash again, or raise the signal anew.
constinit Address explained_at = 0;

bool is_bad_access(const siginfo_t& info) {
  return (info.si_signo == SIGSEGV || info.si_signo == SIGBUS) && is_synchronous(info);
}

/// A stack that the crash has made unreadable is cut down to its first frame.
Actor actor_at(const Origin& origin) {
  Actor actor{SiteId::other, this_thread.task};
  if (!survives([&] { actor.site = sites::capture(origin); })) {
    actor.site = sites::capture_one(origin.frame);
  }
  return actor;
}

std::optional<journal::Fault> access_to_paged_block(Address address) {
  const PagedBlock* block = process_heap::paged_blocks().find(address);
  if (block == nullptr || (!block->freed && block->data.contains(address))) {
    return std::nullopt;
  }
  const FaultKind side = address < block->data.start ? FaultKind::underflow : FaultKind::overflow;
  const Fault fault =
      pointer_fault(block->freed ? FaultKind::use_after_free : side, address, block->facts());
  if (!block->freed) {
    // The same write went through the canary on its way here.
    block->canaries().mend(fault);
  }
  journal::Fault record = fault_log::describe(fault, Occasion::crash);
  record.evidence = journal::Evidence::access;
  return record;
}

std::optional<journal::Fault> access_through_poison(const ucontext_t& context) {
  const Origin origin = origin_of(context);
  const Registers registers = registers_of(context);
  std::optional<Operand> operand;
  std::array<Word, 1> holder{};
  survives([&] {
    operand = decode_operand(
        static_cast<const std::uint8_t*>(pointer_to(origin.frame & address_mask)), registers);
    if (operand && operand->holds_target && poison_kind(load(operand->address))) {
      holder[0] = operand->address;
      operand = Operand{{load(holder[0]), 0}, load(holder[0])};
    }
  });
  for (const Word part : operand.value_or(Operand{}).parts) {
    if (const std::optional<journal::FaultKind> kind = poison_kind(part)) {
      journal::Fault record = fault_log::describe({}, Occasion::crash);
      record.kind = *kind;
      record.evidence = journal::Evidence::poison_pointer;
      record.address = operand->address != 0 ? operand->address : part;
      blame_likely_block(record, holder[0] != 0 ? std::span<const Word>{holder} : registers,
                         origin);
      return record;
    }
  }
  return std::nullopt;
}

}  // namespace

bool is_synchronous(const siginfo_t& info) {
  constexpr SignalBits raised_by_cpu = signal_bit(SIGSEGV) | signal_bit(SIGBUS) |
                                       signal_bit(SIGILL) | signal_bit(SIGFPE) |
                                       signal_bit(SIGTRAP) | signal_bit(SIGSYS);
  return (raised_by_cpu & signal_bit(info.si_signo)) != 0 && info.si_code > 0;
}

bool is_stopped_by_guard(const siginfo_t& info) {
  if (!guard::is_on || !is_bad_access(info)) {
    return false;
  }
  const Busy busy;
  const Locked locked;
  return guard::forbids(address_of(info.si_addr));
}

bool explain_bad_access(const siginfo_t& info, const ucontext_t& context) {
  if (!is_bad_access(info) || this_thread.lock_depth != 0) {
    return false;
  }
  const Origin origin = origin_of(context);
  const Call call(origin, Occasion::crash);
  const Locked locked;
  if (explained_at == origin.frame) {
    return true;
  }
  const Address address = address_of(info.si_addr);
  if (address - process_heap::arena().port().zone.range().end < page_bytes) {
    if (!process_heap::check_everything(actor_at(origin))) {
      return false;
    }
  } else {
    constexpr greg_t page_fault_by_write = 2;
    std::optional<journal::Fault> fault = guard::explain_access(
        address, (context.uc_mcontext.gregs[REG_ERR] & page_fault_by_write) != 0);
    fault = fault ? fault : access_to_paged_block(address);
    fault = fault ? fault : access_through_poison(context);
    if (!fault) {
      return false;
    }
    fault->accessed = sites::record_of(actor_at(origin));
    fault_log::write(*fault);
  }
  explained_at = origin.frame;
  return true;
}

void report_fatal_signal(const siginfo_t& info, const ucontext_t& context) {
  const bool was_changing_heap = this_thread.lock_depth != 0;
  explain_bad_access(info, context);
  const Origin origin = origin_of(context);
  const Call call(origin, Occasion::crash);
  const Locked locked;
  journal::Signal signal{};
  signal.number = info.si_signo;
  signal.has_address = is_bad_access(info) && info.si_code != SI_KERNEL;
  signal.address = signal.has_address ? address_of(info.si_addr) : 0;
  signal.is_explained =
      explained_at == origin.frame || (explained_at != 0 && !is_synchronous(info) &&
                                       (info.si_signo == SIGSEGV || info.si_signo == SIGABRT));
  if (info.si_signo == SIGABRT && library_heap::explains_abort()) {
    signal.is_explained = true;
  }
  signal.at = sites::record_of(actor_at(origin));
  journal_writer::append(signal);
  if (was_changing_heap) {
    journal_writer::report_problem(journal::ProblemKind::check_interrupted);
  } else {
    final_check(&context);
  }
}

}  // namespace heapvet::preload
