target_sources(heapvet_tool_read PRIVATE document.cpp json_report.cpp profile_reader.cpp
  stack_reader.cpp)
target_link_libraries(heapvet_tool_read PRIVATE nlohmann_json::nlohmann_json)
