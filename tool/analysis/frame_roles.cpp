#include "tool/analysis/frame_roles.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <string_view>

#include "tool/model/names.hpp"

namespace heapvet::analysis {
namespace {

using Names = std::span<const std::string_view>;

constexpr auto system_module_prefixes = std::to_array<std::string_view>(
    {"libc.so", "libc-2.", "libm.so", "libpthread.so", "libpthread-2.", "libdl.so", "libdl-2.",
     "ld-linux", "ld-2.", "libstdc++.so", "libc++.so", "libc++abi.so", "libgcc_s.so",
     "linux-vdso.so"});

constexpr auto system_header_prefixes = std::to_array<std::string_view>(
    {"/usr/include/", "/usr/lib/gcc/", "/usr/lib/llvm", "/usr/lib/clang/"});

constexpr auto system_namespaces = std::to_array<std::string_view>({"std::", "__gnu_cxx::"});

// clang-format off
constexpr auto wrappers = std::to_array<std::string_view>({
    "malloc", "calloc", "realloc", "reallocarray", "free",
    "aligned_alloc", "memalign", "posix_memalign", "valloc", "pvalloc",
    "strdup", "strndup", "wcsdup", "asprintf", "vasprintf", "getline", "getdelim", "realpath",
    // gnulib, libiberty, git, BusyBox and their imitators
    "xmalloc", "xcalloc", "xrealloc", "xreallocarray", "xzalloc", "xmallocz", "xnmalloc",
    "xnrealloc", "x2realloc", "x2nrealloc", "xpalloc", "ximalloc", "xirealloc", "xcharalloc",
    "xmemdup", "xmemdupz", "xstrdup", "xstrndup", "xasprintf", "xvasprintf", "xfree",
    // GLib
    "g_malloc", "g_malloc0", "g_malloc_n", "g_malloc0_n", "g_realloc", "g_realloc_n",
    "g_try_malloc", "g_try_malloc0", "g_try_malloc_n", "g_try_malloc0_n", "g_try_realloc",
    "g_try_realloc_n", "g_slice_alloc", "g_slice_alloc0", "g_memdup", "g_memdup2", "g_strdup",
    "g_strndup", "g_strdup_printf", "g_strdup_vprintf", "g_vasprintf", "g_free"});
// clang-format on

constexpr auto start_up_functions = std::to_array<std::string_view>(
    {"_start", "__libc_start_main", "__libc_start_call_main", "start_thread", "_dl_start_user"});

bool starts_with_any(std::string_view text, Names prefixes) {
  return std::ranges::any_of(prefixes, [text](auto prefix) { return text.starts_with(prefix); });
}

/// Whether `function` is the global or a class's `name`, or its array form.
bool is_operator(std::string_view function, std::string_view name) {
  if (function.ends_with("[]")) {
    function.remove_suffix(2);
  }
  // GCC's DWARF has a space before the brackets.
  return function.substr(0, function.find_last_not_of(' ') + 1).ends_with(name);
}

}  // namespace

bool is_system_code(const model::Frame& frame) {
  if (starts_with_any(model::base_name(frame.module), system_module_prefixes)) {
    return true;
  }
  // The file is better evidence than the name: users write specializations in namespace std.
  if (frame.file.empty()) {
    return starts_with_any(frame.function, system_namespaces);
  }
  return starts_with_any(frame.file, system_header_prefixes) ||
         frame.file.find("/include/c++/") != std::string::npos;
}

bool is_wrapper(const model::Frame& frame) {
  return std::ranges::count(wrappers, frame.function) != 0 || is_operator_new(frame) ||
         is_operator_delete(frame);
}

bool is_start_up(const model::Frame& frame) {
  return std::ranges::count(start_up_functions, frame.function) != 0;
}

bool is_fortify_failure(const model::Frame& frame) {
  return frame.function == "__chk_fail" || frame.function == "__GI___chk_fail";
}

bool is_operator_new(const model::Frame& frame) {
  return is_operator(frame.function, "operator new");
}

bool is_operator_delete(const model::Frame& frame) {
  return is_operator(frame.function, "operator delete");
}

std::string called_name(const model::Frame& frame) {
  constexpr std::string_view private_prefix = "__";
  const std::string& name = frame.function;
  if (frame.is_system && name.starts_with(private_prefix)) {
    for (const std::string_view variant : {"_internal", "_sse", "_ssse", "_avx", "_evex"}) {
      if (const auto end = name.find(variant, private_prefix.size()); end != std::string::npos) {
        return name.substr(private_prefix.size(), end - private_prefix.size());
      }
    }
  }
  return name;
}

}  // namespace heapvet::analysis
