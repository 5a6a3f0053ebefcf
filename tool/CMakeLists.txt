find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(HEAPVET_LIBDW_INCLUDE_DIR elfutils/libdw.h REQUIRED)
find_library(HEAPVET_LIBDW dw REQUIRED)
find_library(HEAPVET_LIBELF elf REQUIRED)
find_path(HEAPVET_NETTLE_INCLUDE_DIR nettle/sha2.h REQUIRED)
find_library(HEAPVET_NETTLE nettle REQUIRED)

option(HEAPVET_UNITY "Compile each layer of the tool as one source, in a quarter of the time" ON)
option(HEAPVET_SANITIZE_TOOL "Build the tool and its tests with AddressSanitizer and UBSan" OFF)

# One library per layer. A layer links only those below it.
function(heapvet_add_layer layer)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;ABOVE;USES")
  list(TRANSFORM arg_SOURCES PREPEND ${layer}/)
  list(TRANSFORM arg_ABOVE PREPEND heapvet_tool_)
  add_library(heapvet_tool_${layer} STATIC ${arg_SOURCES})
  target_include_directories(heapvet_tool_${layer} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(heapvet_tool_${layer} PUBLIC ${arg_ABOVE} PRIVATE fmt::fmt ${arg_USES})
  heapvet_enable_warnings(heapvet_tool_${layer})
  if(HEAPVET_SANITIZE_TOOL)
    # Not the whole tree: `heapvet run` and AddressSanitizer cannot share a program.
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
    target_compile_options(heapvet_tool_${layer} PUBLIC
      ${sanitizers} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
      $<$<CONFIG:RelWithDebInfo>:-O0>)
    target_link_options(heapvet_tool_${layer} INTERFACE ${sanitizers})
  endif()
  if(HEAPVET_UNITY)
    set_target_properties(heapvet_tool_${layer} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    # GCC takes an included source for a header, where private types would be a mistake.
    target_compile_options(heapvet_tool_${layer} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endif()
endfunction()

heapvet_add_layer(model SOURCES names.cpp quantity.cpp signal.cpp)

heapvet_add_layer(read ABOVE model SOURCES journal_profile.cpp journal_reader.cpp suppressions.cpp)
add_subdirectory(read/json)
add_subdirectory(read/log)
add_subdirectory(read/svdat)

heapvet_add_layer(symbols ABOVE model USES ${HEAPVET_LIBDW} ${HEAPVET_LIBELF} ${HEAPVET_NETTLE}
  SOURCES call_decoder.cpp call_frames.cpp debug_file.cpp dwarf_index.cpp elf_file.cpp
          elf_program.cpp
          elf_symbolizer.cpp firmware_file.cpp function_name.cpp source_files.cpp symbol_table.cpp)
target_include_directories(heapvet_tool_symbols SYSTEM PRIVATE
  ${HEAPVET_LIBDW_INCLUDE_DIR} ${HEAPVET_NETTLE_INCLUDE_DIR})

heapvet_add_layer(analysis ABOVE symbols model
  SOURCES analyze.cpp coverage.cpp explain_bytes.cpp explain_crash.cpp explain_fault.cpp
          explain_leak.cpp failures.cpp faults.cpp frame_roles.cpp known_allocations.cpp
          injection.cpp profile.cpp profile_map.cpp reachable_growth.cpp
          sites.cpp splitters.cpp stack_resolver.cpp summary.cpp suppressor.cpp
          guard_advice.cpp stored_report.cpp
          budgets.cpp compare.cpp fleet.cpp matcher.cpp
          device/block_history.cpp device/device_analysis.cpp device/diagnose.cpp
          device/dump_check.cpp device/explain_incident.cpp
          device/explain_shortage.cpp device/library_fault.cpp device/live_sites.cpp
          device/forecast.cpp device/heap_layout.cpp device/trace_growth.cpp
          device/library_checks.cpp device/recorder.cpp device/stack_store.cpp
          device/device_profile.cpp device/heap_map.cpp device/usage_history.cpp
          device/excess.cpp device/incident_recorder.cpp device/traced_blocks.cpp pattern_index.cpp
          device/usage_log.cpp)

heapvet_add_layer(render ABOVE model USES nlohmann_json::nlohmann_json
  SOURCES folded.cpp json.cpp json_comparison.cpp json_findings.cpp json_profile.cpp
          printable.cpp text.cpp wording.cpp)
add_subdirectory(render/html)

heapvet_add_layer(cli ABOVE render analysis read symbols model
  USES CLI11::CLI11 nlohmann_json::nlohmann_json
  SOURCES analysis_options.cpp arguments.cpp chip_limit.cpp delivery.cpp exit_status.cpp
          load_report.cpp option_values.cpp project_builds.cpp report_command.cpp run_command.cpp
          folded_output.cpp guard_choices.cpp os/guard_service.cpp
          device_folder.cpp diff_command.cpp os/folder.cpp
          sweep.cpp watcher.cpp os/paused_process.cpp os/replayed_input.cpp os/snapshot.cpp
          monitor/address_decoder.cpp monitor/command.cpp
          os/descriptor.cpp os/input_file.cpp os/journal_file.cpp os/live_input.cpp os/preload.cpp
          os/process_tree.cpp os/program_check.cpp os/raw_keyboard.cpp os/report_file.cpp
          os/serial_port.cpp os/standard_streams.cpp os/supervisor.cpp)
# The kernel's terminal header contradicts the C library's.
set_source_files_properties(cli/os/serial_port.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(heapvet_tool_cli PRIVATE
  HEAPVET_VERSION="${PROJECT_VERSION}"
  HEAPVET_PRELOAD_PATH="${HEAPVET_PRELOAD_DIR}/lib${HEAPVET_PRELOAD_NAME}.so")

foreach(layer analysis render cli)
  add_subdirectory(${layer}/sysview)
endforeach()

add_executable(heapvet_tool cli/main.cpp)
target_link_libraries(heapvet_tool PRIVATE heapvet_tool_cli)
set_target_properties(heapvet_tool PROPERTIES
  OUTPUT_NAME heapvet
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
heapvet_enable_warnings(heapvet_tool)
install(TARGETS heapvet_tool RUNTIME DESTINATION bin)
install(FILES gdb/heapvet.gdb DESTINATION share/heapvet)
