# What every port outside ESP-IDF has. A port.cmake includes this last.
list(APPEND port_sources ports/standalone/esp_err.cpp ports/standalone/free_size.cpp)
list(APPEND port_optional_sources ports/standalone/main.cpp)
list(APPEND port_includes ports/standalone/include)
if(port_has_memory_map)
  list(APPEND port_sources ports/standalone/memory_layout.cpp)
endif()
# The parts of the library that a program never calls are left out of it.
list(APPEND port_link_options LINKER:--gc-sections)
