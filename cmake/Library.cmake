include_guard(GLOBAL)
include(${CMAKE_CURRENT_LIST_DIR}/RuntimeSources.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/Sdkconfig.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/Warnings.cmake)

# heapvet_add_library(NAME [PORT name] [SDKCONFIG file] [OPTIONS CONFIG_X=y...] [M32] [UNITY])
#
# Makes a static library with its own sdkconfig.h. OPTIONS override the file. With M32, it and all
# that links it are 32-bit. UNITY compiles it as one source, which is several times faster, but
# every program then links every part.
#
# ports/PORT/port.cmake describes the port. It sees the options as CONFIG_* variables, may refuse
# them, and sets these, with paths from the root of the repository:
#   port_platform_header    defines heapvet::Platform
#   port_has_memory_map     whether it supplies a chip's soc_memory_regions
#   port_sources
#   port_optional_sources   each stays alone in its object file, for programs that want it
#   port_includes           folders of public headers
#   port_compile_options    for the library
#   port_public_options     for the library and all that links it
#   port_link_options, port_link_libraries    for programs
#   port_system_libraries   targets whose headers both need; their warnings are not ours
function(heapvet_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "M32;UNITY" "PORT;SDKCONFIG" OPTIONS)
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "heapvet_add_library does not know: ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT CMAKE_CXX_COMPILER_LOADED)
    message(FATAL_ERROR "heapvet_add_library needs C++: add CXX to your project's languages")
  endif()
  if(NOT DEFINED arg_PORT)
    set(arg_PORT posix)
  endif()
  if(NOT "${arg_SDKCONFIG}" STREQUAL "")
    cmake_path(ABSOLUTE_PATH arg_SDKCONFIG NORMALIZE)
  endif()
  cmake_path(GET CMAKE_CURRENT_FUNCTION_LIST_DIR PARENT_PATH root)

  set(config_dir "${CMAKE_CURRENT_BINARY_DIR}/${name}_config")
  heapvet_resolve_options(PORT ${arg_PORT} SDKCONFIG "${arg_SDKCONFIG}" OPTIONS ${arg_OPTIONS}
    FOLDER "${config_dir}")
  _heapvet_read_port(${arg_PORT})
  if(port_has_memory_map)
    heapvet_runtime_sources(sources MEMORY_MAP)
  else()
    heapvet_runtime_sources(sources)
  endif()

  add_library(${name} STATIC ${sources} ${port_sources} ${port_optional_sources})
  set_source_files_properties(${port_optional_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  set_target_properties(${name} PROPERTIES
    CXX_STANDARD 20
    CXX_STANDARD_REQUIRED ON
    CXX_EXTENSIONS OFF
    # The C library's calls to malloc must find ours, and the optimizer must not look through it.
    CXX_VISIBILITY_PRESET default
    INTERPROCEDURAL_OPTIMIZATION OFF
    HEAPVET_CHECKED_ACCESSES "${CONFIG_HEAPVET_CHECKED_ACCESSES}"
    UNITY_BUILD ${arg_UNITY}
    UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name}
    PUBLIC "${config_dir}" "${root}/include" ${port_includes}
    PRIVATE "${root}")
  target_compile_definitions(${name} PRIVATE HEAPVET_PLATFORM_HEADER="${port_platform_header}")
  # It is in every allocation, so it is optimized in every build type. It needs nothing from the C++
  # library, so that C programs can link it.
  target_compile_options(${name} PRIVATE
    $<IF:$<CONFIG:MinSizeRel>,-Os,-O2> -ffunction-sections -fdata-sections -fno-lto
    -fno-exceptions -fno-rtti -fno-threadsafe-statics -U_GLIBCXX_ASSERTIONS -U_GLIBCXX_DEBUG
    ${port_compile_options})
  target_compile_options(${name} PUBLIC ${port_public_options})
  heapvet_tune_runtime(${name})
  target_link_options(${name} INTERFACE ${port_link_options})
  target_link_libraries(${name} INTERFACE ${port_link_libraries})
  foreach(library IN LISTS port_system_libraries)
    target_link_libraries(${name} PUBLIC ${library})
    target_include_directories(${name} SYSTEM PRIVATE
      $<TARGET_PROPERTY:${library},INTERFACE_INCLUDE_DIRECTORIES>)
  endforeach()
  heapvet_enable_warnings(${name})

  if(arg_M32)
    target_compile_options(${name} PUBLIC -m32)
    target_link_options(${name} INTERFACE -m32)
  endif()
  # A project in C sets only C's flags, and these must be the same throughout a program.
  string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
  separate_arguments(c_flags NATIVE_COMMAND "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}")
  list(FILTER c_flags INCLUDE REGEX
    "^-(m32$|fsanitize=|m(arch|abi|isa-spec|cmodel|cpu|fpu|float-abi)=|mthumb$|-?specs=)")
  # GCC refuses to read a specs file twice.
  separate_arguments(cxx_flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}")
  list(REMOVE_ITEM c_flags "" ${cxx_flags})
  target_compile_options(${name} PRIVATE ${c_flags})
endfunction()

macro(_heapvet_read_port port)
  if(NOT EXISTS "${root}/ports/${port}/port.cmake")
    file(GLOB ports RELATIVE "${root}/ports" "${root}/ports/*/port.cmake")
    list(TRANSFORM ports REPLACE "/.*" "")
    list(JOIN ports ", " ports)
    message(FATAL_ERROR "heapvet has no port named \"${port}\". Its ports are: ${ports}")
  endif()
  foreach(field platform_header has_memory_map sources optional_sources includes compile_options
      public_options link_options link_libraries system_libraries)
    set(port_${field} "")
  endforeach()
  include("${root}/ports/${port}/port.cmake")
  foreach(field sources optional_sources includes)
    list(TRANSFORM port_${field} PREPEND "${root}/")
  endforeach()
endmacro()
