// Static data and the main stack, from the linker script's symbols.
#pragma once

#include "ports/bare-metal/stack_bounds.hpp"
#include "runtime/api/roots.hpp"

// NOLINTBEGIN(readability-identifier-naming): linker scripts chose these names.
extern "C" {
[[gnu::weak]] extern char heapvet_data_start, heapvet_data_end;
// picolibc
[[gnu::weak]] extern char __bss_end;
// CMSIS
[[gnu::weak]] extern char __data_end__, __bss_start__, __bss_end__;
// STM32Cube
[[gnu::weak]] extern char _edata, _sbss, _ebss;
}
// NOLINTEND(readability-identifier-naming)

namespace heapvet::bare_metal {

/// As roots::visit_all.
inline const char* visit_static_data(roots::Visit visit) {
  struct Sections {
    Range data;
    Range bss;
  };
  const auto between = [](const char* start, const char* end) {
    return Range{address_of(start), address_of(end)};
  };
  const Range own = between(&heapvet_data_start, &heapvet_data_end);
  const Range picolibc = between(&__data_start, &__bss_end);
  for (const auto& [data, bss] :
       {Sections{own, {own.end, own.end}}, Sections{picolibc, {picolibc.end, picolibc.end}},
        Sections{between(&_sdata, &_edata), between(&_sbss, &_ebss)},
        Sections{between(&__data_start__, &__data_end__), between(&__bss_start__, &__bss_end__)}}) {
    if (data.start != 0 && data.start <= data.end && bss.start != 0 && bss.start <= bss.end) {
      visit(data);
      visit(bss);
      return nullptr;
    }
  }
  return "define heapvet_data_start and heapvet_data_end in the linker script";
}

inline const char* visit_main_stack(Address stack_pointer, roots::Visit visit) {
  const Address top = LinkerBounds::main_stack_top();
  if (top < stack_pointer) {
    return "define heapvet_stack_top in the linker script";
  }
  visit({stack_pointer, top});
  return nullptr;
}

}  // namespace heapvet::bare_metal
