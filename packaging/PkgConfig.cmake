# For builds without CMake: the examples' library, as it is built for this host.
set(library heapvet_for_examples)
install(FILES $<TARGET_FILE:${library}> DESTINATION lib/heapvet RENAME libheapvet.a)

# Names such as sdkconfig.h and esp_err.h must stay out of the compiler's own search path.
get_target_property(include_dirs ${library} INTERFACE_INCLUDE_DIRECTORIES)
list(TRANSFORM include_dirs APPEND /)
install(DIRECTORY ${include_dirs} DESTINATION include/heapvet
  FILES_MATCHING PATTERN *.h PATTERN *.hpp)

get_target_property(link_options ${library} INTERFACE_LINK_OPTIONS)
get_target_property(link_libraries ${library} INTERFACE_LINK_LIBRARIES)
list(TRANSFORM link_options REPLACE "^LINKER:" "-Wl,")
list(TRANSFORM link_libraries PREPEND -l REGEX "^[^-]")
string(JOIN " " link_flags ${link_options} ${link_libraries})

file(READ heapvet.pc.in template)
string(CONFIGURE "${template}" text @ONLY)
# The options depend on what is linked, and these are for a program.
file(GENERATE OUTPUT heapvet.pc CONTENT "${text}" TARGET mqtt_inbox)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/heapvet.pc DESTINATION lib/pkgconfig)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS heapvet.pc.in)
