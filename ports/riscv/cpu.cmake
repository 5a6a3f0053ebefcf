# What every port to RV32 needs, with or without an operating system.
if(CONFIG_ESP_SYSTEM_USE_FRAME_POINTER)
  list(APPEND port_public_options -fno-omit-frame-pointer)
endif()
