# Firmware under QEMU. Each chip has one cross build, the target firmware_CHIP, which all suites
# share. To work on some alone, configure with -DHEAPVET_FIRMWARE_SUITES=one,another.
include(ExternalProject)
include(suites.cmake)
if(HEAPVET_FIRMWARE_SUITES)
  string(REPLACE "," ";" firmware_suites "${HEAPVET_FIRMWARE_SUITES}")
endif()
list(JOIN firmware_suites "," suite_list)

set(firmware_chips rv32 cortex-m3)
set(firmware_qemu ${PROJECT_SOURCE_DIR}/scripts/qemu)
# A firmware is ${firmware_dir}/CHIP/NAME.elf. scripts/lint reads the compile databases beside them.
set(firmware_dir ${CMAKE_CURRENT_BINARY_DIR})

foreach(chip IN LISTS firmware_chips)
  ExternalProject_Add(firmware_${chip}
    SOURCE_DIR ${CMAKE_CURRENT_SOURCE_DIR}/frame
    BINARY_DIR ${firmware_dir}/${chip}
    CMAKE_ARGS
      --log-level=WARNING --no-warn-unused-cli
      -DCMAKE_TOOLCHAIN_FILE=${PROJECT_SOURCE_DIR}/cmake/toolchains/${chip}.cmake
      -DCMAKE_C_COMPILER_LAUNCHER=${CMAKE_C_COMPILER_LAUNCHER}
      -DCMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}
      -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
      -DHEAPVET_WARNINGS_AS_ERRORS=${HEAPVET_WARNINGS_AS_ERRORS}
      -DCHIP=${chip}
      -DSUITES=${suite_list}
    BUILD_ALWAYS ON
    INSTALL_COMMAND "")
endforeach()

# firmware_test(NAME FIRMWARE [CHIPS chip...] [LABELS label...]): the test Firmware.NAME.CHIP, which
# passes if the firmware exits with 0.
function(firmware_test name firmware)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "CHIPS;LABELS")
  if(NOT arg_CHIPS)
    set(arg_CHIPS ${firmware_chips})
  endif()
  foreach(chip IN LISTS arg_CHIPS)
    add_test(NAME Firmware.${name}.${chip}
      COMMAND ${firmware_qemu} ${chip} ${firmware_dir}/${chip}/${firmware}.elf)
    set_tests_properties(Firmware.${name}.${chip} PROPERTIES TIMEOUT 300 LABELS "${arg_LABELS}")
  endforeach()
endfunction()

foreach(suite IN LISTS firmware_suites)
  include(${suite}/tests.cmake)
endforeach()
