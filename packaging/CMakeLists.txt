# What an installation has beside the command and the library's sources.

# In the repository's layout, so that their links work.
install(FILES ../README.md DESTINATION share/doc/heapvet)
install(DIRECTORY ../docs ../examples DESTINATION share/doc/heapvet
  PATTERN CMakeLists.txt EXCLUDE)
install(FILES ../LICENSE DESTINATION share/doc/heapvet)
install(FILES ../tool/render/html/page/uplot/LICENSE DESTINATION share/doc/heapvet
  RENAME LICENSE.uPlot)

if(TARGET heapvet_for_examples)
  include(PkgConfig.cmake)
endif()
add_subdirectory(manual)
add_subdirectory(debian)

# All that an installation needs.
add_custom_target(heapvet_installed)
foreach(part heapvet_tool heapvet_preload heapvet_for_examples heapvet_manual)
  if(TARGET ${part})
    add_dependencies(heapvet_installed ${part})
  endif()
endforeach()
