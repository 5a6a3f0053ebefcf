add_executable(mqtt_inbox mqtt_inbox.c)
# As firmware is usually built: optimized, with debug information.
target_compile_options(mqtt_inbox PRIVATE -O2 -g)
heapvet_enable_warnings(mqtt_inbox)
