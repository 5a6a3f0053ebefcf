# malloc and new, for any port whose C library is picolibc or newlib. The link options bring them in
# before the linker reaches those libraries, which may be their only callers.
if(CONFIG_HEAPVET_REPLACE_MALLOC)
  list(APPEND port_sources ports/bare-metal/malloc.cpp)
  list(APPEND port_link_options LINKER:--undefined=malloc)
  # Or GCC may turn one of these functions into a call of another, or of itself.
  list(APPEND port_compile_options -fno-builtin-malloc -fno-builtin-strlen)
endif()
if(CONFIG_HEAPVET_REPLACE_NEW)
  list(APPEND port_link_options LINKER:--undefined=_ZdlPv)
  if(CONFIG_COMPILER_CXX_EXCEPTIONS)
    list(APPEND port_optional_sources ports/bare-metal/throwing_new.cpp)
    set_source_files_properties("${root}/ports/bare-metal/throwing_new.cpp"
      PROPERTIES COMPILE_OPTIONS "-fexceptions;-frtti")
  else()
    list(APPEND port_sources ports/bare-metal/new.cpp)
  endif()
endif()
