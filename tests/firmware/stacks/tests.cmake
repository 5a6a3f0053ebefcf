find_package(Python3 REQUIRED COMPONENTS Interpreter)

function(stacks_test name check chip firmware)
  add_test(NAME Firmware.${name}.${chip}
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/stacks_test.py ${check} ${chip}
            ${firmware_dir}/${chip}/${firmware}.elf ${ARGN})
  set_tests_properties(Firmware.${name}.${chip} PROPERTIES TIMEOUT 300)
endfunction()

foreach(chip IN LISTS firmware_chips)
  foreach(variant O2 Os O0)
    stacks_test(StacksAgreeWithGdb.${variant} gdb ${chip} stacks_${variant})
  endforeach()
  stacks_test(FrameRulesAgreeWithTheCompiler sweep ${chip} stacks_sweep)
  stacks_test(GuessedFramesReachTheReport report ${chip} stacks_leak $<TARGET_FILE:heapvet_tool>)
endforeach()
foreach(variant millicode chain)
  stacks_test(StacksAgreeWithGdb.${variant} gdb rv32 stacks_${variant})
endforeach()
firmware_test(GarbageStacksDoNotFault stacks_garbage)
