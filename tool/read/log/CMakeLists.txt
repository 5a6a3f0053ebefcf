target_sources(heapvet_tool_read PRIVATE
  dump_builder.cpp forms.cpp grammar.cpp incident_builder.cpp item_finder.cpp layout.cpp
  leak_check_builder.cpp
  library_grammar.cpp line_splitter.cpp listing_builder.cpp scanner.cpp serial_log.cpp
  site_dump_builder.cpp text_decoder.cpp)
