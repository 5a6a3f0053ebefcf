# The check of includes that scripts/lint runs.
add_test(NAME Layers.BadIncludesAreRejected COMMAND ${HEAPVET_TEST_PYTHON} -B -m unittest layers_test
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(Layers.BadIncludesAreRejected PROPERTIES TIMEOUT 300
  ENVIRONMENT PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/config:${PROJECT_SOURCE_DIR}/scripts/lib)
