target_sources(heapvet_tool_render PRIVATE json.cpp text.cpp)
