# What heap/CMakeLists.txt registers for a chip.
set(platform_header ports/esp-idf/chip/platform.hpp)
set(fragments linker.lf)
set(definitions "")
set(options "")
set(optional_components "")

idf_build_get_property(idf_path IDF_PATH)
set(layouts "${idf_path}/components/heap/port")
if(NOT EXISTS "${layouts}/${target}/memory_layout.c")
  message(FATAL_ERROR "heapvet takes the chip's memory layout from ESP-IDF, which has no\n"
    "  ${layouts}/${target}/memory_layout.c")
endif()

heapvet_runtime_sources(sources MEMORY_MAP)
set(own base.cpp platform.cpp startup.cpp)
set(wrapped vPortTCBPreDeleteHook)
set(kept heapvet_link_startup __wrap_vPortTCBPreDeleteHook)

if(CONFIG_HEAPVET_WRAP_MALLOC)
  list(APPEND own libc.cpp)
  list(APPEND kept __wrap_malloc)
  list(APPEND wrapped malloc calloc realloc free memalign aligned_alloc posix_memalign strdup
    strndup _malloc_r _calloc_r _realloc_r _free_r)
endif()

if(CONFIG_HEAP_TRACING_TOHOST)
  list(APPEND own host_trace.cpp)
  list(APPEND optional_components esp_timer app_trace)
  idf_build_get_property(components BUILD_COMPONENTS)
  if("app_trace" IN_LIST components)
    if(CONFIG_APPTRACE_SV_ENABLE OR CONFIG_ESP_TRACE_LIB_EXTERNAL)
      message(FATAL_ERROR "heapvet writes a SystemView stream of its own, which cannot share "
        "app_trace with another.\n  Turn off CONFIG_APPTRACE_SV_ENABLE (ESP-IDF 5) or "
        "CONFIG_ESP_TRACE_LIB_EXTERNAL (6), or CONFIG_HEAP_TRACING_TOHOST.")
    endif()
    if(CONFIG_APPTRACE_ENABLE OR CONFIG_ESP_TRACE_TRANSPORT_APPTRACE)
      list(APPEND definitions HEAPVET_HAS_APP_TRACE)
    endif()
    # In ESP-IDF 5, app_trace has a tracer for the stock heap, with the same function names. Its
    # folder may not have been read yet.
    idf_component_get_property(app_trace app_trace COMPONENT_DIR)
    if(EXISTS "${app_trace}/heap_trace_tohost.c")
      cmake_language(EVAL CODE "cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]]
        CALL set_source_files_properties [[${app_trace}/heap_trace_tohost.c]]
        DIRECTORY [[${app_trace}]] PROPERTIES HEADER_FILE_ONLY ON)")
    endif()
  endif()
endif()

list(TRANSFORM own PREPEND "${CMAKE_CURRENT_LIST_DIR}/")
list(APPEND sources ${own}
  "${layouts}/memory_layout_utils.c" "${layouts}/${target}/memory_layout.c")

# The linker keeps the first copy that it meets of an inline function, and code in IRAM must not get
# one in flash. So it reads the whole archive in order, and the objects in flash come last.
set(linking WHOLE_ARCHIVE)
file(STRINGS "${component}/linker.lf" in_flash REGEX "^ +[a-z_]+ \\(default\\)$")
list(TRANSFORM in_flash REPLACE " |\\(default\\)" "")
foreach(name IN LISTS in_flash)
  set(moved ${sources})
  list(FILTER moved INCLUDE REGEX "/${name}\\.c(pp)?$")
  list(REMOVE_ITEM sources ${moved})
  list(APPEND sources ${moved})
endforeach()
