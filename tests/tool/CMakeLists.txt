set(fixture_dir ${CMAKE_CURRENT_BINARY_DIR}/fixtures)

heapvet_add_test(tool_tests
  SOURCES analysis_test.cpp cli_test.cpp read_test.cpp render_test.cpp symbols_test.cpp
  LIBRARIES heapvet_tool_cli ${CMAKE_DL_LIBS})
target_compile_definitions(tool_tests PRIVATE
  FIXTURE_DIR="${fixture_dir}"
  FIXTURE_SOURCE_DIR="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")

# add_fixture(NAME SOURCE FLAGS ... [THEN COMMAND ...]) builds fixtures/NAME in one compiler call.
# The tests are about what these exact flags produce, so the build's own flags must not apply.
function(add_fixture name source)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "FLAGS;THEN")
  set(compiler ${CMAKE_C_COMPILER})
  if(source MATCHES "[.]cpp$")
    set(compiler ${CMAKE_CXX_COMPILER} -std=c++20)
  endif()
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/fixtures/${source})
  file(MAKE_DIRECTORY ${fixture_dir})
  add_custom_command(OUTPUT ${fixture_dir}/${name}
    COMMAND ${compiler} ${source} ${arg_FLAGS} -o ${name} ${arg_THEN}
    DEPENDS ${source}
    WORKING_DIRECTORY ${fixture_dir}
    VERBATIM)
  target_sources(tool_tests PRIVATE ${fixture_dir}/${name})
endfunction()

set(library -shared -fPIC -O2 -fno-optimize-sibling-calls)
add_fixture(dwarf5.so calls.cpp FLAGS ${library} -gdwarf-5)
add_fixture(dwarf4.so calls.cpp FLAGS ${library} -gdwarf-4)
add_fixture(split.so calls.cpp FLAGS ${library} -g -gsplit-dwarf)
add_fixture(no_aranges.so calls.cpp FLAGS ${library} -g
  THEN COMMAND ${CMAKE_OBJCOPY} --remove-section=.debug_aranges no_aranges.so)
add_fixture(no_dwarf.so calls.cpp FLAGS ${library})
add_fixture(stripped.so calls.cpp FLAGS ${library} -s)
add_fixture(linked.so calls.cpp FLAGS ${library} -g -Wl,--build-id=none
  THEN COMMAND ${CMAKE_OBJCOPY} --only-keep-debug linked.so linked.debug
       COMMAND ${CMAKE_OBJCOPY} --strip-all --add-gnu-debuglink=linked.debug linked.so)
add_fixture(identified.so calls.cpp FLAGS ${library} -g -Wl,--build-id=0xab123456
  THEN COMMAND ${CMAKE_OBJCOPY} --only-keep-debug identified.so identified.debug
       COMMAND ${CMAKE_OBJCOPY} --strip-all identified.so)

# These are inspected and never run, so those without a C library need none installed.
set(bare -nostdlib -Wl,--entry=main)
add_fixture(dynamic program.c)
add_fixture(static program.c FLAGS ${bare} -static)
add_fixture(static_pie program.c FLAGS ${bare} -fPIE -static-pie)
add_fixture(x86_32 program.c FLAGS ${bare} -static -m32 -g -fno-pic)
add_fixture(musl program.c FLAGS -Wl,--dynamic-linker=/lib/ld-musl-x86_64.so.1)
add_fixture(lost_loader program.c FLAGS -Wl,--dynamic-linker=/nowhere/ld-linux-x86-64.so.2)
add_fixture(sanitized program.c FLAGS -Wl,--defsym=__asan_init=main)
add_fixture(libtsan.so.2 program.c FLAGS -shared -fPIC -Wl,-soname,libtsan.so.2
  THEN COMMAND ${CMAKE_C_COMPILER} -Wl,--no-as-needed libtsan.so.2 -o needs_tsan)

# Never built: it gives the fixtures' sources the compile commands that clang-tidy needs.
add_library(tool_fixture_sources OBJECT EXCLUDE_FROM_ALL fixtures/calls.cpp fixtures/program.c)

heapvet_add_test(device_analysis_tests SOURCES device_analysis_test.cpp LIBRARIES heapvet_tool_analysis)
heapvet_add_test(growth_tests SOURCES growth_test.cpp slow_leak_test.cpp
  LIBRARIES heapvet_tool_analysis heapvet_tool_read heapvet_tool_render)
find_package(fmt REQUIRED)
heapvet_add_test(profile_tests SOURCES profile_test.cpp LIBRARIES heapvet_tool_cli fmt::fmt)
target_compile_definitions(profile_tests PRIVATE FIXTURE_DIR="${fixture_dir}")
