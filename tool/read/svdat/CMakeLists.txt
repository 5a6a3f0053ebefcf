target_sources(heapvet_tool_read PRIVATE
  contexts.cpp event_formats.cpp layout.cpp packet_stream.cpp svdat.cpp trace_reader.cpp)
