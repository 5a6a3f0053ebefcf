target_sources(heapvet_tool_cli PRIVATE
  command.cpp file_source.cpp network_source.cpp options.cpp patience.cpp printer.cpp)
