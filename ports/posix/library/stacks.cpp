// Call stacks from the unwind tables, so that they need no frame pointers.
#include <link.h>
#include <unwind.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "ports/posix/library/host.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet {
namespace {

constinit Range program;
constinit Address program_bias = 0;
constinit Range loader;
constinit bool has_preload = false;
constinit std::array<Range, 8> system_libraries;
constinit std::size_t system_library_count = 0;

/// The unwinder may allocate.
constinit thread_local bool is_unwinding = false;

Range extent_of(const dl_phdr_info& module) {
  Range extent{~Address{0}, 0};
  for (const auto& segment : std::span{module.dlpi_phdr, module.dlpi_phnum}) {
    if (segment.p_type == PT_LOAD) {
      extent.start = std::min<Address>(extent.start, module.dlpi_addr + segment.p_vaddr);
      extent.end =
          std::max<Address>(extent.end, module.dlpi_addr + segment.p_vaddr + segment.p_memsz);
    }
  }
  return extent;
}

int note_module(dl_phdr_info* module, std::size_t /*size*/, void* /*data*/) {
  std::string_view name = module->dlpi_name;
  name.remove_prefix(name.rfind('/') + 1);
  has_preload = has_preload || name.starts_with("libheapvet-preload");
  if (program.size() == 0) {
    program = extent_of(*module);
    program_bias = module->dlpi_addr;
  } else if (name.starts_with("ld-")) {
    loader = extent_of(*module);
  } else if (system_library_count != system_libraries.size() &&
             (name.starts_with("libc.so") || name.starts_with("libstdc++") ||
              name.starts_with("libc++") || name.starts_with("libheapvet-preload"))) {
    system_libraries[system_library_count++] = extent_of(*module);
  }
  return 0;
}

/// The firmware's ELF file says nothing of these, and they would fill a short stack.
bool is_system_code(Address code) {
  return loader.contains(code) ||
         std::ranges::any_of(system_libraries, [&](Range range) { return range.contains(code); });
}

struct Unwinding {
  Address origin;
  std::span<Address> frames;
  std::size_t count = 0;
  bool has_met_origin = false;
};

_Unwind_Reason_Code visit_frame(_Unwind_Context* context, void* data) {
  Unwinding& state = *static_cast<Unwinding*>(data);
  const Address code = _Unwind_GetIP(context);
  state.has_met_origin = state.has_met_origin || code == state.origin;
  if (state.has_met_origin && code != 0 && !is_system_code(code)) {
    state.frames[state.count++] = code;
  }
  return state.count == state.frames.size() ? _URC_END_OF_STACK : _URC_NO_REASON;
}

}  // namespace

void host::find_modules() {
  dl_iterate_phdr(note_module, nullptr);
}

bool host::is_in_program(Address code) {
  return program.contains(code);
}

bool host::is_preloaded() {
  return has_preload;
}

bool host::is_in_loader(Address code) {
  return loader.contains(code);
}

void Platform::capture_stack(const Origin& origin, std::span<Address> frames) {
  prepare();
  std::ranges::fill(frames, 0);
  frames[0] = origin.return_address;
  if (!is_unwinding && (frames.size() > 1 || is_system_code(frames[0]))) {
    [[maybe_unused]] const WhileUnwinding guard;
    is_unwinding = true;
    Unwinding state{origin.return_address, frames};
    _Unwind_Backtrace(visit_frame, &state);
    is_unwinding = false;
  }
}

Address Platform::printable(Address code) {
  return program.contains(code) ? code - program_bias : code;
}

}  // namespace heapvet
