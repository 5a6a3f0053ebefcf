# The tool at and past its limits, on damaged files, and when it is ended badly: see docs/limits.md.
find_program(HEAPVET_TEST_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(HEAPVET_TEST_PYTHON python3 REQUIRED)

# add_limits_test(MODULE.CLASS [LABEL])
function(add_limits_test test)
  string(REGEX REPLACE "_test[.]" "." name ${test})
  add_test(NAME Limits.${name} COMMAND ${HEAPVET_TEST_PYTHON} -B -m unittest ${test}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set(environment
    HEAPVET_TOOL=$<TARGET_FILE:heapvet_tool>
    FIRMWARE_DIR=${PROJECT_BINARY_DIR}/tests/report
    IS_SANITIZED=$<BOOL:${HEAPVET_SANITIZE_TOOL}>)
  set_tests_properties(Limits.${name} PROPERTIES
    TIMEOUT 1200 ENVIRONMENT "${environment}" LABELS "${ARGN}")
endfunction()

add_limits_test(limits_test.Devices)
add_limits_test(limits_test.Files)
add_limits_test(limits_test.Huge full)
add_limits_test(damage_test.Damage)
add_limits_test(endings_test.Endings)
add_limits_test(scaling_test.Memory)
add_limits_test(scaling_test.Quick)
add_limits_test(scaling_test.Logs full)
add_limits_test(scaling_test.Others full)
