find_program(HEAPVET_TEST_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(HEAPVET_TEST_PYTHON python3 REQUIRED)
foreach(chip IN LISTS firmware_chips)
  add_test(NAME Firmware.ToHost.${chip}
    COMMAND ${HEAPVET_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/tohost/tohost_test.py OnAChip)
  set_tests_properties(Firmware.ToHost.${chip} PROPERTIES TIMEOUT 300 ENVIRONMENT
    "HEAPVET_TOOL=$<TARGET_FILE:heapvet_tool>;PROGRAMS=${firmware_dir}/${chip};CHIP=${chip}")
endforeach()
