#include "tool/analysis/frame_roles.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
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

/// A cross toolchain's libraries, wherever they were built.
constexpr auto system_folders =
    std::to_array<std::string_view>({"/include/c++/", "/newlib/libc/", "/libstdc++-v3/",
                                     "/components/newlib/", "/components/esp_libc/"});

constexpr auto system_namespaces = std::to_array<std::string_view>({"std::", "__gnu_cxx::"});

// clang-format off
constexpr auto wrappers = std::to_array<std::string_view>({
    "malloc", "calloc", "realloc", "reallocarray", "free",
    "aligned_alloc", "memalign", "posix_memalign", "valloc", "pvalloc",
    "strdup", "strndup", "wcsdup", "asprintf", "vasprintf", "getline", "getdelim", "realpath",
    // The C++ runtime, and ESP-IDF's stub for it
    "__cxa_allocate_exception", "__cxxabiv1::__cxa_allocate_exception",
    "__wrap___cxa_allocate_exception",
    // gnulib, libiberty, git, BusyBox and their imitators
    "xmalloc", "xcalloc", "xrealloc", "xreallocarray", "xzalloc", "xmallocz", "xnmalloc",
    "xnrealloc", "x2realloc", "x2nrealloc", "xpalloc", "ximalloc", "xirealloc", "xcharalloc",
    "xmemdup", "xmemdupz", "xstrdup", "xstrndup", "xasprintf", "xvasprintf", "xfree",
    // GLib
    "g_malloc", "g_malloc0", "g_malloc_n", "g_malloc0_n", "g_realloc", "g_realloc_n",
    "g_try_malloc", "g_try_malloc0", "g_try_malloc_n", "g_try_malloc0_n", "g_try_realloc",
    "g_try_realloc_n", "g_slice_alloc", "g_slice_alloc0", "g_memdup", "g_memdup2", "g_strdup",
    "g_strndup", "g_strdup_printf", "g_strdup_vprintf", "g_vasprintf", "g_free",
    // newlib and ESP-IDF's layer under it
    "_malloc_r", "_calloc_r", "_realloc_r", "_free_r", "_memalign_r", "_strdup_r", "_strndup_r",
    "_vasprintf_r", "_asprintf_r", "cfree", "__wrap_malloc", "__wrap_calloc", "__wrap_realloc",
    "__wrap_free", "trace_malloc", "trace_realloc", "trace_free",
    // FreeRTOS
    "pvPortMalloc", "pvPortCalloc", "pvPortMallocStack", "vPortFree", "xQueueGenericCreate",
    "xQueueCreateMutex", "xQueueCreateCountingSemaphore", "xEventGroupCreate", "xTimerCreate",
    "xStreamBufferGenericCreate", "xRingbufferCreate", "xTaskCreate", "xTaskCreatePinnedToCore",
    // ESP-IDF's libraries and Arduino
    "mem_malloc", "mem_calloc", "mem_free", "mem_clib_malloc", "mem_clib_calloc", "memp_malloc",
    "do_memp_malloc_pool", "memp_free", "mbedtls_calloc", "mbedtls_free", "esp_mbedtls_mem_calloc",
    "esp_mbedtls_mem_free", "os_malloc", "os_zalloc", "osi_malloc_func", "osi_calloc_func",
    "wifi_malloc", "wifi_calloc", "wifi_realloc", "wifi_zalloc_wrapper", "malloc_internal_wrapper",
    "calloc_internal_wrapper", "zalloc_internal_wrapper", "nimble_platform_mem_malloc",
    "nimble_platform_mem_calloc", "cJSON_malloc", "cJSON_New_Item", "cJSON_strdup", "lv_malloc",
    "lv_mem_alloc", "ps_malloc", "ps_calloc", "ps_realloc", "String::changeBuffer",
    "String::reserve"});

constexpr auto heap_prefixes = std::to_array<std::string_view>(
    {"heap_caps_", "multi_heap_", "__wrap_heap_caps_", "aligned_or_unaligned_alloc"});

constexpr auto allocator_core_functions = std::to_array<std::string_view>({
    "remove_free_block", "insert_free_block", "search_suitable_block", "block_locate_free",
    "block_merge_prev", "block_merge_next", "block_trim_free", "block_trim_free_leading",
    "block_trim_used", "block_split", "block_absorb", "block_prepare_used", "block_remove",
    "block_insert", "block_link_next", "block_mark_as_free", "block_mark_as_used",
    "block_set_prev_free", "block_set_prev_used", "block_is_free", "block_is_last",
    "integrity_walker", "assert_valid_block", "get_next_block", "get_prev_free_block",
    "merge_adjacent", "split_if_necessary", "verify_allocated_region", "verify_fill_pattern",
    "multi_heap_malloc_impl", "multi_heap_free_impl", "multi_heap_realloc_impl",
    // Without poisoning, these are aliases of the three above.
    "multi_heap_malloc", "multi_heap_free", "multi_heap_realloc"});

constexpr auto panic_functions = std::to_array<std::string_view>({
    "panic_abort", "esp_system_abort", "invoke_abort", "__assert_func", "__assert"});
// clang-format on

constexpr auto start_up_functions = std::to_array<std::string_view>(
    {"_start", "__libc_start_main", "__libc_start_call_main", "start_thread", "_dl_start_user",
     "vPortTaskWrapper", "main_task", "_cstart", "__start"});

bool starts_with_any(std::string_view text, Names prefixes) {
  return std::ranges::any_of(prefixes, [text](auto prefix) { return text.starts_with(prefix); });
}

/// Some of ESP-IDF's names are too plain to mean anything in a host program.
bool is_on_device(const model::Frame& frame) {
  return frame.pc.value_or(0) <= UINT32_MAX && frame.pc.value_or(0) >= 0x40000000;
}

/// The path may have been written on Windows.
bool is_in_folder(const model::Frame& frame, std::string_view folder) {
  const auto is_same = [](char in_path, char sought) {
    return in_path == sought || (in_path == '\\' && sought == '/');
  };
  return std::search(frame.file.begin(), frame.file.end(), folder.begin(), folder.end(), is_same) !=
         frame.file.end();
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

bool is_allocator_core(std::string_view function) {
  return function.starts_with("tlsf_") ||
         std::ranges::count(allocator_core_functions, function) != 0;
}

bool is_heap_code(const model::Frame& frame) {
  return starts_with_any(frame.function, heap_prefixes) ||
         is_in_folder(frame, "/components/heap/") ||
         (is_on_device(frame) && is_allocator_core(frame.function));
}

bool is_heap_or_panic_code(const model::Frame& frame) {
  return is_heap_code(frame) ||
         (is_on_device(frame) && std::ranges::count(panic_functions, frame.function) != 0);
}

bool is_system_code(const model::Frame& frame) {
  if (is_heap_or_panic_code(frame) ||
      starts_with_any(model::base_name(frame.module), system_module_prefixes)) {
    return true;
  }
  // The file is better evidence than the name: users write specializations in namespace std.
  if (frame.file.empty()) {
    return starts_with_any(frame.function, system_namespaces);
  }
  return starts_with_any(frame.file, system_header_prefixes) ||
         std::ranges::any_of(system_folders,
                             [&](auto folder) { return is_in_folder(frame, folder); });
}

bool is_wrapper(const model::Frame& frame) {
  return std::ranges::count(wrappers, frame.function) != 0 || is_operator_new(frame) ||
         is_operator_delete(frame);
}

bool is_start_up(const model::Frame& frame) {
  // The library's own `main` only calls app_main.
  return std::ranges::count(start_up_functions, frame.function) != 0 ||
         (frame.function == "main" && is_in_folder(frame, "ports/standalone/main.cpp"));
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
