#include "ports/posix/preload/system/symbols.hpp"

#include <link.h>

// The linker defines these at the two ends of this library.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" [[gnu::visibility("hidden")]] const char __ehdr_start;
extern "C" [[gnu::visibility("hidden")]] const char _end;
// NOLINTEND(readability-identifier-naming)

namespace heapvet::preload {

Range own_image() {
  return {address_of(&__ehdr_start), address_of(&_end)};
}

void* overriding_definition(const char* name) {
  void* found = dlsym(RTLD_DEFAULT, name);
  if (found == nullptr || own_image().contains(address_of(found))) {
    return nullptr;
  }
  // A fixed-address executable that takes a function's address has a stub under its name.
  Dl_info info{};
  void* symbol = nullptr;
  const bool is_stub =
      dladdr1(found, &info, &symbol, RTLD_DL_SYMENT) != 0 &&
      (symbol == nullptr || static_cast<ElfW(Sym)*>(symbol)->st_shndx == SHN_UNDEF);
  return is_stub ? nullptr : found;
}

}  // namespace heapvet::preload
