# CPack runs this on the staged installation, to make it what Debian's policy asks for.
if(NOT CPACK_GENERATOR STREQUAL "DEB")
  return()
endif()
set(share "${CPACK_TEMPORARY_DIRECTORY}${CPACK_PACKAGING_INSTALL_PREFIX}/share")
set(doc "${share}/doc/heapvet")

if(NOT EXISTS "${share}/man/man1/heapvet.1")
  message(FATAL_ERROR "The package needs its man page: install python3, and build again")
endif()
execute_process(COMMAND gzip -9 --no-name "${share}/man/man1/heapvet.1" COMMAND_ERROR_IS_FATAL ANY)
file(RENAME "${share}/zsh/site-functions" "${share}/zsh/vendor-completions")

# The notices of the header-only libraries are those of the packages that they came from.
file(READ "${CMAKE_CURRENT_LIST_DIR}/copyright.in" copyright)
file(READ "${doc}/LICENSE.uPlot" uplot)
file(READ /usr/share/doc/libcli11-dev/copyright cli11)
file(READ /usr/share/doc/nlohmann-json3-dev/copyright nlohmann_json)
file(CONFIGURE OUTPUT "${doc}/copyright" CONTENT "${copyright}" @ONLY)
file(CHMOD "${doc}/copyright" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
file(REMOVE "${doc}/LICENSE" "${doc}/LICENSE.uPlot")
# README.md links to it.
file(CREATE_LINK copyright "${doc}/LICENSE" SYMBOLIC)
