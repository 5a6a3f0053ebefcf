// Where a walk of a RISC-V stack may read.
#pragma once

#include "ports/esp-idf/chip/flash_cache.hpp"
#include "runtime/base/word.hpp"
#include "soc/soc.h"

// NOLINTBEGIN(readability-identifier-naming): ESP-IDF's names.
extern "C" {
extern const char _iram_start;
extern const char _iram_text_end;
// A program that runs from RAM alone has none of these.
[[gnu::weak]] extern const char _instruction_reserved_start;
[[gnu::weak]] extern const char _instruction_reserved_end;
}
// NOLINTEND(readability-identifier-naming)

namespace heapvet::idf {

/// Empty before there are tasks. Without the lock, it may be that of a task on the other core.
Range current_task_stack();

struct RiscvBounds {
  /// A task's stack may be in any memory. Those of interrupts and start-up are in DRAM.
  static Address stack_end(Address at) {
    if (const Range stack = current_task_stack(); stack.contains(at)) {
      return stack.end;
    }
    return Range{SOC_DRAM_LOW, SOC_DRAM_HIGH}.contains(at) ? SOC_DRAM_HIGH : at;
  }

  static Range code_around(Address at) {
    const Range flash{address_of(&_instruction_reserved_start),
                      address_of(&_instruction_reserved_end)};
    if (flash.contains(at) && !is_flash_cache_off()) {
      return flash;
    }
    return {address_of(&_iram_start), address_of(&_iram_text_end)};
  }
};

}  // namespace heapvet::idf
