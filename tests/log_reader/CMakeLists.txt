find_package(nlohmann_json REQUIRED)

heapvet_add_test(log_reader_tests
  SOURCES log_reader_test.cpp samples.cpp transcript.cpp
  LIBRARIES heapvet_tool_read nlohmann_json::nlohmann_json)
target_compile_definitions(log_reader_tests PRIVATE
  LOG_FIXTURE_DIR="${PROJECT_SOURCE_DIR}/tests/fixtures/logs")
