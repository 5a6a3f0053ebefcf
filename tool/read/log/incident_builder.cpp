#include "tool/read/log/incident_builder.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "tool/model/names.hpp"

namespace heapvet::read::log {
namespace {

using What = model::Corruption::What;

constexpr std::size_t most_corruptions = 64;
constexpr std::size_t most_stack_words = 4096;
/// Changed words further apart than this are taken to be separate damage.
constexpr model::Address widest_gap_bytes = 256;
/// How much other output may come between the parts of one incident, before and after the program
/// has stopped. A panic's own text, such as the registers that are not read, counts too.
constexpr std::size_t patience_bytes = 800;
constexpr std::size_t panic_patience_bytes = 16 * 1024;

bool is_fill(What what) {
  return what == What::fill_word || what == What::fill_byte;
}

std::optional<model::FaultKind> kind_named(std::string_view name) {
  using enum model::FaultKind;
  for (const model::FaultKind kind :
       {overflow, underflow, use_after_free, uninitialized_use, double_free, invalid_free,
        mismatched_free, heap_structure, watchpoint}) {
    if (model::name_of(kind) == name) {
      return kind;
    }
  }
  return std::nullopt;
}

bool is_near(model::Address one, model::Address other) {
  return std::max(one, other) - std::min(one, other) < widest_gap_bytes;
}

}  // namespace

bool is_fatal(Kind kind) {
  return kind == Kind::assertion || kind == Kind::abort || kind == Kind::exception ||
         kind == Kind::riscv_pc || kind == Kind::xtensa_pc;
}

bool IncidentBuilder::add(const Item& item) {
  if (item.kind != Kind::fault && has_lost_patience()) {
    close();
  }
  switch (item.kind) {
    case Kind::fault:
      add_library_fault(item);
      break;
    case Kind::fault_bytes:
    case Kind::fault_block:
    case Kind::fault_allocated_by:
    case Kind::fault_accessed_by:
    case Kind::fault_freed_by:
    case Kind::fault_noticed_by:
      add_library_detail(item);
      break;
    case Kind::fault_end:
      if (std::exchange(progress_.open_account, 0) == 0) {
        listener_.on_unreadable(item.line);
      }
      break;
    case Kind::corruption:
      add_corruption(item);
      break;
    case Kind::allocation_callback:
    case Kind::allocation_abort:
      add_failed_allocation(item);
      break;
    case Kind::failure:
    case Kind::scope_peak:
      begin_failure_account(item);
      break;
    case Kind::failure_room:
    case Kind::failure_caller:
    case Kind::failure_holder:
    case Kind::failure_splitter:
    case Kind::failure_hole:
    case Kind::failure_end:
    case Kind::scope_largest:
      add_failure_detail(item);
      break;
    case Kind::assertion:
      advance(item, Stage::noticed, Stage::asserted);
      incident_.assertion = {item.function, item.file, item.words};
      break;
    case Kind::abort:
      advance(item, Stage::asserted, Stage::stopped);
      incident_.abort_message = item.words;
      break;
    case Kind::exception:
      add_exception(item);
      break;
    case Kind::exception_reason:
      if (progress_.stage == Stage::stopped && item.is_whole && !incident_.abort_message) {
        incident_.abort_message = item.words + ")";
      }
      break;
    case Kind::task_watchdog:
      advance(item, Stage::none, Stage::registers);
      progress_.is_warning = true;
      break;
    case Kind::register_heading:
      add_register_heading(item);
      break;
    case Kind::xtensa_pc:
    case Kind::riscv_pc:
      add_program_counter(item);
      break;
    case Kind::frame_pointer:
    case Kind::fault_address:
      add_register(item);
      break;
    case Kind::stack_row:
      add_stack_row(item);
      break;
    case Kind::backtrace:
      add_backtrace(item);
      break;
    default:
      return false;
  }
  progress_.other_bytes = 0;
  return true;
}

void IncidentBuilder::add_numbered_frame(const Item& item) {
  if (progress_.stage == Stage::none || progress_.is_other_core || item.numbers.empty() ||
      has_lost_patience()) {
    return;
  }
  if (*item.frame_number < progress_.next_frame_number) {
    progress_.next_frame_number = std::numeric_limits<unsigned>::max();
    return;
  }
  progress_.next_frame_number = *item.frame_number + 1U;
  progress_.numbered_frames.push_back(item.numbers.front());
}

void IncidentBuilder::use_numbered_frames() {
  if (!incident_.backtrace.empty() || progress_.numbered_frames.empty()) {
    return;
  }
  // GDB leaves out the first frame's address when that is the start of a line.
  const std::optional<model::Address> pc =
      incident_.exception ? incident_.exception->pc : std::nullopt;
  if (incident_.stack_dump && pc && *pc != progress_.numbered_frames.front()) {
    progress_.numbered_frames.insert(progress_.numbered_frames.begin(), *pc);
  }
  set_backtrace(progress_.numbered_frames);
}

void IncidentBuilder::set_backtrace(const std::vector<model::Address>& frames) {
  for (const model::Address pc : frames) {
    const bool is_riscv = incident_.stack_dump.has_value();
    incident_.backtrace.push_back({pc, is_riscv && !incident_.backtrace.empty()});
  }
}

void IncidentBuilder::add_other_text(std::size_t bytes) {
  progress_.other_bytes += bytes;
  // In a saved session, a report may stand between a stock line and the library's account of it.
  const bool may_get_account = !incident_.corruptions.empty() && !progress_.has_account;
  if (has_lost_patience() && (!may_get_account || progress_.other_bytes > panic_patience_bytes)) {
    close();
  }
}

bool IncidentBuilder::has_lost_patience() const {
  const bool is_running =
      (progress_.stage == Stage::noticed && progress_.open_account == 0) || progress_.is_warning;
  return progress_.stage != Stage::none &&
         progress_.other_bytes > (is_running ? patience_bytes : panic_patience_bytes);
}

void IncidentBuilder::pause() {
  if ((progress_.stage == Stage::noticed && progress_.open_account == 0) ||
      progress_.stage == Stage::traced) {
    close();
  }
}

void IncidentBuilder::close() {
  if (progress_.open_account != 0) {
    listener_.on_unreadable(progress_.open_account);
  }
  // An account that could not be read is no incident by itself.
  const bool is_empty = progress_.stage == Stage::noticed && progress_.has_account &&
                        !incident_.library_fault && incident_.corruptions.empty();
  if (progress_.stage != Stage::none && !progress_.is_warning && !is_empty) {
    use_numbered_frames();
    listener_.on_incident(incident_);
    has_seen_incident_ = true;
  }
  incident_ = {};
  progress_ = {};
}

void IncidentBuilder::advance(const Item& item, Stage latest, Stage stage) {
  if (progress_.stage > latest) {
    close();
  }
  if (progress_.stage == Stage::none) {
    incident_.line = item.line;
  }
  progress_.stage = stage;
}

void IncidentBuilder::add_corruption(const Item& item) {
  const model::Corruption corruption{item.damage, item.number(0), item.word(1)};
  std::vector<model::Corruption>& known = incident_.corruptions;
  const bool is_open =
      progress_.stage == Stage::noticed && !known.empty() && !progress_.has_account;
  const bool is_next = is_open && corruption.address && progress_.last_damage &&
                       *corruption.address - *progress_.last_damage - 1 < widest_gap_bytes;
  // The allocator of v3 follows a poisoning check's line with one of its own, and then aborts.
  if (is_open && corruption.what == What::structure && known.front().what != What::structure &&
      progress_.other_bytes < patience_bytes / 8) {
    return;
  }
  // The line was broken after "CORRUPT HEAP:", and this is its other half.
  if (is_open && known.front().what == What::structure && !known.front().address) {
    known.clear();
  } else if (!is_next || !is_fill(corruption.what) || !is_fill(known.front().what)) {
    advance(item, Stage::none, Stage::noticed);
  }
  if (known.size() < most_corruptions) {
    known.push_back(corruption);
  }
  progress_.last_damage = corruption.address;
}

void IncidentBuilder::add_library_fault(const Item& item) {
  const std::optional<model::Address> address = item.number(0);
  // Some faults have no stock line, so the one before may be another heap's.
  const std::vector<model::Corruption>& stock = incident_.corruptions;
  const bool follows_stock_line =
      !stock.empty() && !progress_.has_account &&
      (!address || !stock.front().address || is_near(*address, *stock.front().address));
  advance(item, follows_stock_line ? Stage::noticed : Stage::none, Stage::noticed);
  progress_.has_account = true;
  progress_.open_account = item.line;
  const std::optional<model::FaultKind> kind = kind_named(item.words);
  if (kind) {
    incident_.library_fault = {
        *kind,
        item.number(1) ? static_cast<model::Occasion>(item.numbers[1]) : model::Occasion::unknown,
        address.value_or(0)};
  }
  if (!kind || !item.is_whole) {
    listener_.on_unreadable(item.line);
  }
}

void IncidentBuilder::add_library_detail(const Item& item) {
  if (progress_.open_account == 0 || !incident_.library_fault) {
    return;
  }
  model::LibraryFault& fault = *incident_.library_fault;
  if (item.kind == Kind::fault_bytes) {
    if (!item.numbers.empty()) {
      fault.damage = {item.numbers[0], {}, item.is_hedged};
      for (std::size_t index = 1; index != item.numbers.size(); ++index) {
        fault.damage->found.push_back(static_cast<std::uint8_t>(item.numbers[index]));
      }
    }
  } else if (item.kind == Kind::fault_block) {
    if (item.is_whole) {
      fault.block = {
          .address = item.numbers[0], .size_bytes = item.numbers[1], .is_inferred = item.is_hedged};
    }
  } else if (item.kind == Kind::fault_accessed_by) {
    fault.parties.accessed = {item.callers, item.words};
  } else if (item.kind == Kind::fault_allocated_by) {
    fault.parties.allocated = {item.callers, item.words};
  } else if (item.kind == Kind::fault_freed_by) {
    fault.parties.freed = {item.callers, item.words};
  } else {
    fault.parties.detected = {item.callers, item.words};
  }
  if (!item.is_whole) {
    listener_.on_unreadable(item.line);
  }
}

void IncidentBuilder::add_failed_allocation(const Item& item) {
  const bool is_abort = item.kind == Kind::allocation_abort;
  const bool follows_callback =
      is_abort && incident_.failed_allocation && !progress_.has_abort_line;
  const bool follows_account = incident_.failure_account && !progress_.has_abort_line &&
                               !progress_.has_callback_line &&
                               item.number(0) == incident_.failed_allocation->size_bytes;
  advance(item, follows_callback || follows_account ? Stage::noticed : Stage::none, Stage::noticed);
  progress_.has_callback_line = true;
  progress_.has_abort_line = is_abort;
  model::FailedAllocation failure = incident_.failed_allocation.value_or(model::FailedAllocation{});
  if (item.number(0)) {
    failure.size_bytes = item.number(0);
  }
  if (item.is_whole && item.word(1)) {
    failure.caps = item.word(1);
  }
  incident_.failed_allocation = failure;
}

void IncidentBuilder::begin_failure_account(const Item& item) {
  advance(item, Stage::none, Stage::noticed);
  progress_.open_account = item.line;
  model::FailureAccount& account = incident_.failure_account.emplace();
  incident_.failed_allocation.emplace();
  if (item.kind == Kind::scope_peak) {
    account.scope_peak = {item.number(0).value_or(0), item.number(1).value_or(0)};
    account.callers = item.callers;
  } else {
    incident_.failed_allocation = {item.number(0), item.word(1)};
    account.shortage = static_cast<model::Shortage>(item.number(2).value_or(0));
  }
  if (!item.is_whole) {
    listener_.on_unreadable(item.line);
  }
}

void IncidentBuilder::add_failure_detail(const Item& item) {
  constexpr std::size_t most_listed = 64;
  const bool is_open = progress_.open_account != 0 && incident_.failure_account;
  if (!is_open || !item.is_whole) {
    listener_.on_unreadable(item.line);
    return;
  }
  model::FailureAccount& account = *incident_.failure_account;
  const std::vector<std::uint64_t>& numbers = item.numbers;
  const bool has_room = account.holders.size() + account.splitters.size() < most_listed;
  if (item.kind == Kind::failure_room) {
    account.room = {numbers[0], numbers[1], numbers[2]};
  } else if (item.kind == Kind::failure_caller) {
    account.callers = item.callers;
  } else if (item.kind == Kind::failure_holder && has_room) {
    account.holders.push_back(site_in(item).value());
  } else if (item.kind == Kind::failure_splitter && has_room) {
    account.splitters.push_back({numbers[1], numbers[0], numbers[2], item.callers});
  } else if (item.kind == Kind::failure_hole) {
    account.joined_bytes = numbers[0];
  } else if (item.kind == Kind::failure_end) {
    account.unshown_failures = numbers[0];
    progress_.open_account = 0;
  } else if (item.kind == Kind::scope_largest) {
    account.holders.push_back({{numbers[0], 1}, item.callers, item.callers.empty()});
    progress_.open_account = 0;
    // Whatever the test does next is another event.
    close();
  }
}

void IncidentBuilder::add_exception(const Item& item) {
  // Some versions end abort() with a deliberate exception.
  const bool follows_abort =
      (incident_.assertion || incident_.abort_message) && !incident_.exception;
  advance(item, follows_abort ? Stage::stopped : Stage::none, Stage::stopped);
  exception().cause = item.words;
  progress_.core = item.number(0);
}

void IncidentBuilder::add_register_heading(const Item& item) {
  const bool has_registers = incident_.exception && incident_.exception->pc;
  if (progress_.is_warning ||
      (has_registers && progress_.core && progress_.core != item.number(0))) {
    progress_.is_other_core = true;
    return;
  }
  advance(item, Stage::stopped, Stage::registers);
  progress_.core = item.number(0);
}

void IncidentBuilder::add_program_counter(const Item& item) {
  if (progress_.is_other_core || progress_.is_warning || item.numbers.empty()) {
    return;
  }
  const bool has_registers = incident_.exception && incident_.exception->pc;
  advance(item, has_registers ? Stage::none : Stage::registers, Stage::registers);
  exception().pc = item.number(0);
  if (item.kind == Kind::riscv_pc && item.is_whole) {
    incident_.stack_dump = {.return_address = item.numbers[1], .stack_pointer = item.numbers[2]};
  }
}

void IncidentBuilder::add_register(const Item& item) {
  if (!item.is_whole || progress_.is_other_core) {
    return;
  }
  if (item.kind == Kind::frame_pointer) {
    if (incident_.stack_dump && !incident_.stack_dump->frame_pointer) {
      incident_.stack_dump->frame_pointer = item.number(0);
    }
    return;
  }
  // A log may begin inside a register dump. Later on, such a line is a decoder's repetition.
  if (progress_.stage == Stage::none && !has_seen_incident_) {
    advance(item, Stage::none, Stage::registers);
  }
  if (progress_.stage >= Stage::stopped && !exception().fault_address) {
    exception().fault_address = item.number(0);
  }
}

void IncidentBuilder::add_stack_row(const Item& item) {
  if (!incident_.stack_dump || progress_.is_other_core) {
    return;
  }
  model::StackDump& dump = *incident_.stack_dump;
  if (dump.words.empty()) {
    dump.start = item.numbers[0];
  }
  if (item.numbers[0] == dump.start + 4 * dump.words.size() &&
      dump.words.size() < most_stack_words) {
    for (std::size_t index = 1; index != item.numbers.size(); ++index) {
      dump.words.push_back(static_cast<std::uint32_t>(item.numbers[index]));
    }
  }
  progress_.stage = Stage::traced;
}

void IncidentBuilder::add_backtrace(const Item& item) {
  if (item.callers.empty() || progress_.is_other_core || progress_.is_warning) {
    return;
  }
  if (!incident_.backtrace.empty()) {
    // Decoders repeat the line that they were given.
    if (incident_.backtrace.front().pc == item.callers.front()) {
      return;
    }
    close();
  }
  advance(item, Stage::traced, Stage::traced);
  set_backtrace(item.callers);
}

model::Exception& IncidentBuilder::exception() {
  return incident_.exception ? *incident_.exception : incident_.exception.emplace();
}

}  // namespace heapvet::read::log
