#include "ports/posix/preload/chip/host_needs.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload {
namespace {

enum class Code { program, system, loader };

Code kind_of(Address frame) {
  dl_find_object object{};
  if (_dl_find_object(pointer_to(frame), &object) != 0) {
    return Code::program;
  }
  std::string_view name = object.dlfo_link_map->l_name;
  name.remove_prefix(name.rfind('/') + 1);
  if (name.starts_with("ld-")) {
    return Code::loader;
  }
  constexpr std::array<std::string_view, 5> libraries{"libc.so", "libstdc++.so", "libc++.so",
                                                      "libc++abi.so", "libgcc_s.so"};
  const bool is_system =
      own_image().contains(frame) ||
      std::ranges::any_of(libraries, [&](auto library) { return name.starts_with(library); });
  return is_system ? Code::system : Code::program;
}

bool is_in_exempt_function(Address frame) {
  constexpr std::array<std::string_view, 7> names{"_IO_file_doallocate",
                                                  "_IO_doallocbuf",
                                                  "_IO_wdoallocbuf",
                                                  "__cxa_allocate_dependent_exception",
                                                  "__cxa_allocate_exception",
                                                  "_ZNSt8ios_base15sync_with_stdioEb",
                                                  "__cxa_demangle"};
  Dl_info info{};
  return dladdr(pointer_to(frame - 1), &info) != 0 && info.dli_sname != nullptr &&
         std::ranges::count(names, std::string_view{info.dli_sname}) != 0;
}

}  // namespace

bool is_for_the_host(const Origin& origin, std::size_t size, Address caller) {
  std::array<Address, 24> room{};
  const std::span<Address> all = std::span{room}.first(unwind(origin, room));
  const std::span<Address> frames{caller != 0 ? std::ranges::find(all, caller) : all.begin(),
                                  all.end()};
  for (const Address frame : frames) {
    const Code code = kind_of(frame & address_mask);
    if (code == Code::program) {
      break;
    }
    if (code == Code::loader || is_in_exempt_function(frame & address_mask)) {
      return true;
    }
  }
  // With -static-libstdc++ the pool for exceptions is made by one of the program's constructors,
  // which have only __libc_start_main and _start below them.
  constexpr std::array<std::size_t, 2> pool_sizes{72704, 73728};
  return std::ranges::count(pool_sizes, size) != 0 && frames.size() == 3 &&
         kind_of(frames[1] & address_mask) == Code::system;
}

}  // namespace heapvet::preload
