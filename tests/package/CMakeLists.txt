# heapvet as its users get it. The package is made from this build, and unpacked outside the checkout.
set(package_dir ${CMAKE_CURRENT_BINARY_DIR}/deb)
set(environment
  CMAKE_COMMAND=${CMAKE_COMMAND}
  CC=${CMAKE_C_COMPILER}
  CXX=${CMAKE_CXX_COMPILER}
  PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/config
  BUILD_DIR=${PROJECT_BINARY_DIR}
  PACKAGE=${package_dir}/heapvet.deb)

find_program(HEAPVET_DPKG_DEB dpkg-deb)
if(NOT HEAPVET_DPKG_DEB)
  message(STATUS "There is no dpkg-deb, so the package is not tested")
  return()
endif()

add_test(NAME Package.IsBuilt
  COMMAND ${CMAKE_CPACK_COMMAND} --config ${PROJECT_BINARY_DIR}/CPackConfig.cmake -B ${package_dir}
          -D CPACK_DEBIAN_FILE_NAME=heapvet.deb -D CPACK_DEBIAN_COMPRESSION_TYPE=gzip)
set_tests_properties(Package.IsBuilt PROPERTIES TIMEOUT 300 FIXTURES_SETUP package
  ENVIRONMENT "DEBFULLNAME=;DEBEMAIL=")

function(heapvet_add_package_test name test)
  add_test(NAME Package.${name} COMMAND ${HEAPVET_TEST_PYTHON} -B -m unittest ${test}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(Package.${name} PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED package
    ENVIRONMENT "${environment}")
endfunction()

heapvet_add_package_test(HoldsAWorkingCommand deb_test)
heapvet_add_package_test(ManPageAndCompletionsMatchTheHelp manual_test)
heapvet_add_package_test(FindPackageBuildsForTheHost library_test.FindPackage)
heapvet_add_package_test(FindPackageBuildsForAChip library_test.CrossBuild)
heapvet_add_package_test(PkgConfigGivesTheHostLibrary library_test.PkgConfig)
heapvet_add_package_test(LibraryIsFetchedFromGit library_test.FetchContent)
