find_package(nlohmann_json REQUIRED)

heapvet_add_test(svdat_tests
  SOURCES command_test.cpp reader_test.cpp
  LIBRARIES heapvet_tool_cli nlohmann_json::nlohmann_json)
target_compile_definitions(svdat_tests PRIVATE
  CAPTURE_DIR="${PROJECT_SOURCE_DIR}/../shared/svdat"
  FIXTURE_DIR="${CMAKE_CURRENT_BINARY_DIR}")

# Stands in for a firmware: its code is at a known address, and each instruction has a known line.
add_custom_command(OUTPUT firmware.elf
  COMMAND ${CMAKE_C_COMPILER} ${CMAKE_CURRENT_SOURCE_DIR}/firmware.s -nostdlib -static
          -Wl,-Ttext=0x42000000,--entry=app_main -o firmware.elf
  DEPENDS firmware.s
  VERBATIM)
target_sources(svdat_tests PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/firmware.elf)
