// The watchpoint API, on either CPU.
#include <algorithm>
#include <array>
#include <bit>
#include <span>

#include "esp_cpu.h"
#include "ports/bare-metal/watch.hpp"
#include "runtime/api/faults.hpp"

#if defined(__riscv)
#include "ports/riscv/trapped_caller.hpp"
#include "ports/riscv/triggers.hpp"
#else
#include "ports/cortex-m/comparators.hpp"
#endif

namespace heapvet::bare_metal {
namespace {

#if defined(__riscv)
using Unit = riscv::Triggers;
#else
constexpr cortex_m::Dwt mainline_dwt = __ARM_ARCH >= 8 ? cortex_m::Dwt::v8 : cortex_m::Dwt::v7;
using Unit = cortex_m::Comparators<Cpu::is_mainline ? mainline_dwt : cortex_m::Dwt::out_of_reach,
                                   cortex_m::Registers>;
#endif

constexpr std::size_t most_watchpoints = 8;

// All that follows is under the lock.
constinit std::array<Watch, most_watchpoints> watches{};
/// The block whose tail each one watches, or 0.
constinit std::array<Address, most_watchpoints> watched_blocks{};

void clear(std::size_t number) {
  Unit::clear(number);
  watches[number] = {};
  watched_blocks[number] = 0;
}

void end_watches_of(Address block) {
  for (std::size_t number = 0; number != most_watchpoints; ++number) {
    if (watched_blocks[number] == block) {
      clear(number);
    }
  }
  if (std::ranges::all_of(watched_blocks, [](Address watched) { return watched == 0; })) {
    CpuPlatform::end_tail_watches = nullptr;
  }
}

/// An empty watch clears the watchpoint.
esp_err_t replace(int number, const Watch& watch, Address block = 0) {
  // The comparators are set in several steps, even where the heap itself needs no lock.
  const Cpu::LockState state = Cpu::lock();
  const std::size_t count = std::min(Unit::count(), most_watchpoints);
  const auto index = static_cast<std::size_t>(number);
  esp_err_t result = ESP_OK;
  if (index >= count) {
    result = count == 0 && number >= 0 ? ESP_ERR_NOT_SUPPORTED : ESP_ERR_INVALID_ARG;
  } else if (clear(index); watch.is_set() && !Unit::set(index, watch)) {
    result = ESP_ERR_NOT_SUPPORTED;
  } else {
    watches[index] = watch;
    watched_blocks[index] = block;
    if (block != 0) {
      CpuPlatform::end_tail_watches = end_watches_of;
    }
  }
  Cpu::unlock(state);
  return result;
}

/// A watchpoint fires once, or the access could never be made.
std::optional<Hit> take_hit(Address pc, const Address* registers) {
  const Locked locked;
  const std::optional<Hit> hit = Unit::find_hit(watches, pc, registers);
  for (std::size_t number = 0; hit && number != most_watchpoints; ++number) {
    if (watches[number].is_set() && hit->number.value_or(number) == number) {
      clear(number);
    }
  }
  return hit;
}

/// What an Origin holds depends on the options.
template <class O = Origin>
O origin_at(Address return_address, Address stack_pointer, Address frame_pointer) {
  O origin{};
  origin.return_address = return_address;
  if constexpr (requires { origin.stack_pointer; }) {
    origin.stack_pointer = stack_pointer;
  }
  if constexpr (requires { origin.frame_pointer; }) {
    origin.frame_pointer = frame_pointer;
  }
  return origin;
}

/// The caller of the function that was stopped, or an origin with no frames.
Origin trapped_origin([[maybe_unused]] Address pc, [[maybe_unused]] const Address* registers) {
#if defined(__riscv)
  if (const auto caller = registers != nullptr ? riscv::trapped_caller<LinkerBounds>(pc, registers)
                                               : std::nullopt) {
    return origin_at(caller->return_address, caller->stack_pointer, caller->frame_pointer);
  }
#endif
  return origin_at(0, 0, 0);
}

}  // namespace
}  // namespace heapvet::bare_metal

using namespace heapvet;

esp_err_t esp_cpu_set_watchpoint(int number, const void* address, size_t size,
                                 esp_cpu_watchpoint_trigger_t trigger) {
  const Address start = address_of(address);
  if (!std::has_single_bit(size) || start % size != 0 ||
      static_cast<unsigned>(trigger) > ESP_CPU_WATCHPOINT_ACCESS) {
    return ESP_ERR_INVALID_ARG;
  }
  return bare_metal::replace(number, {{start, start + size},
                                      trigger != ESP_CPU_WATCHPOINT_STORE,
                                      trigger != ESP_CPU_WATCHPOINT_LOAD});
}

esp_err_t esp_cpu_clear_watchpoint(int number) {
  return bare_metal::replace(number, {});
}

esp_err_t esp_set_watchpoint(int number, void* address, int size, int trigger) {
  if (size < 1 || size > 64 || trigger < 0 || trigger > ESP_CPU_WATCHPOINT_ACCESS) {
    return ESP_ERR_INVALID_ARG;
  }
  const auto bytes = static_cast<std::size_t>(size);
  return esp_cpu_set_watchpoint(number, pointer_to(align_down(address_of(address), bytes)), bytes,
                                static_cast<esp_cpu_watchpoint_trigger_t>(trigger));
}

void esp_clear_watchpoint(int number) {
  esp_cpu_clear_watchpoint(number);
}

esp_err_t heapvet_watch_tail(int number, void* block) {
  if constexpr (!CpuPlatform::watches_tails) {
    return ESP_ERR_NOT_SUPPORTED;
  }
  heapvet_block_t found;
  if (!heapvet_find_block(block, &found) || found.address != block || found.is_freed) {
    return ESP_ERR_INVALID_ARG;
  }
  // As much of the canary's first word as can be watched without the block's own last bytes.
  const Address tail = address_of(block) + found.size;
  const std::size_t size = std::size_t{1} << std::countr_zero(tail | word_bytes);
  return bare_metal::replace(number, {{tail, tail + size}, false, true}, address_of(block));
}

bool heapvet_handle_watchpoint(uintptr_t pc, const uintptr_t* registers) {
  const std::optional<bare_metal::Hit> hit = bare_metal::take_hit(pc, registers);
  if (hit) {
    report_access(hit->memory.start, hit->memory.size(), hit->is_write,
                  bare_metal::trapped_origin(pc, registers), hit->after);
  }
  return hit.has_value();
}
