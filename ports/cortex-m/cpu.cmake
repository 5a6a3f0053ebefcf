# What every port to Cortex-M needs, with or without an operating system.
list(APPEND port_optional_sources ports/bare-metal/watchpoints.cpp ports/cortex-m/trap.cpp)
