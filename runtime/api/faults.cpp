// What becomes of a fault.
#include "runtime/api/faults.hpp"

#include <algorithm>
#include <array>

#include "runtime/api/aids.hpp"
#include "runtime/api/console.hpp"

namespace heapvet {
namespace {

static_assert(static_cast<int>(FaultKind::uninitialized_use) == HEAPVET_FAULT_UNINITIALIZED_USE);

constinit heapvet_fault_handler_t users_handler = nullptr;
constinit void* handler_data = nullptr;

heapvet_actor_t describe([[maybe_unused]] const std::optional<Actor>& actor) {
  heapvet_actor_t described{};
  if constexpr (options::has_sites) {
    const std::span<const Address> stack = the_sites[actor ? actor->site : SiteId::other].stack();
    described.stack = {stack.data(), stack.size()};
  }
  if constexpr (options::has_tasks) {
    if (actor && actor->task != TaskId::unknown) {
      described.task = named_task(actor->task).name.data();
    }
  }
  return described;
}

/// The words that people search for.
const char* failed_expression(const heapvet_fault_t& fault) {
  switch (fault.kind) {
    case HEAPVET_FAULT_OVERFLOW:
    case HEAPVET_FAULT_UNDERFLOW:
      return "head != NULL";
    case HEAPVET_FAULT_DOUBLE_FREE:
      return "block already marked as free";
    case HEAPVET_FAULT_INVALID_FREE:
      if (fault.block.address != nullptr) {
        return "pointer is not the start of a block";
      }
      if (fault.occasion == HEAPVET_IN_GET_SIZE) {
        return "pointer is outside heap areas";
      }
      return fault.occasion == HEAPVET_IN_REALLOC ? "realloc() pointer is outside heap areas"
                                                  : "free() target pointer is outside heap areas";
    default:
      return "heap is intact";
  }
}

}  // namespace

heapvet_block_t describe_block(const BlockFacts& facts) {
  const Locked locked;
  return {pointer_to(facts.data), facts.size, facts.freed.has_value(), describe(facts.allocated),
          describe(facts.freed)};
}

void report_fault(const Fault& fault, const Origin& origin, heapvet_occasion_t occasion,
                  Address trapped_at) {
  Platform::on_fault(fault, origin, occasion);
  std::array<Address, 8> frames;
  frames[0] = trapped_at;
  Platform::capture_stack(origin, std::span{frames}.subspan(trapped_at != 0 ? 1 : 0));
  std::size_t depth = 0;
  while (depth != frames.size() && frames[depth] != 0) {
    ++depth;
  }
  heapvet_fault_t described{.kind = static_cast<heapvet_fault_kind_t>(fault.kind),
                            .occasion = occasion,
                            .address = pointer_to(fault.address),
                            .damaged_bytes = fault.damaged_bytes,
                            .found = fault.found.data(),
                            .found_count = std::min(fault.damaged_bytes, fault.found.size()),
                            .reaches_next_block = fault.reaches_next_block,
                            .block_is_inferred = fault.block_is_inferred,
                            .block = describe_block(fault.block),
                            .detected_by = {},
                            .accessed_by = {}};
  const bool is_access = occasion > HEAPVET_IN_CHECK;
  heapvet_actor_t& actor = is_access ? described.accessed_by : described.detected_by;
  actor.stack = {frames.data(), depth};
  heapvet_fault_handler_t handler = nullptr;
  void* user_data = nullptr;
  {
    const Locked locked;
    // In a trap handler, the running task is not the one that was stopped.
    actor.task =
        trapped_at == 0 && Platform::current_task() != 0 ? Platform::current_task_name() : nullptr;
    handler = users_handler;
    user_data = handler_data;
  }
  if (handler != nullptr) {
    handler(&described, user_data);
    Platform::on_fault_handled();
    return;
  }
  heapvet_print_fault(&described);
  if (is_access) {
    fail_assertion("report_access", "access is allowed");
  } else if (occasion != HEAPVET_IN_CHECK) {
    static constexpr std::array functions{"heap_caps_malloc", "heap_caps_free", "heap_caps_realloc",
                                          "heap_caps_get_allocated_size"};
    fail_assertion(functions[occasion], failed_expression(described));
  }
  Platform::on_fault_handled();
}

void fail_assertion(const char* function, const char* expression) {
  if constexpr (options::assertions == options::Assertions::enabled) {
    Printer message{Channel::error};
    message.print("assert failed: %s heapvet:0 (%s)", function, expression);
    Tracer::before_exit();
    Platform::abort(message.take_line());
  } else if constexpr (options::assertions == options::Assertions::silent) {
    Tracer::before_exit();
    Platform::abort("");
  }
}

}  // namespace heapvet

void heapvet_set_fault_handler(heapvet_fault_handler_t handler, void* user_data) {
  const heapvet::Locked locked;
  heapvet::users_handler = handler;
  heapvet::handler_data = user_data;
}
