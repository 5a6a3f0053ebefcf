# The library is configured and compiled by each project that links it, so an installation holds its
# sources, and find_package adds them as a subdirectory.
include(CMakePackageConfigHelpers)

set(library_dir share/heapvet/library)
install(FILES CMakeLists.txt Kconfig DESTINATION ${library_dir})
install(DIRECTORY cmake include ports protocol runtime DESTINATION ${library_dir}
  PATTERN *.sh PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE
  PATTERN preload EXCLUDE
  PATTERN .* EXCLUDE
  PATTERN __pycache__ EXCLUDE)

# What works with one release works with the later ones.
write_basic_package_version_file(${PROJECT_BINARY_DIR}/packaging/heapvet-config-version.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES
  packaging/heapvet-config.cmake ${PROJECT_BINARY_DIR}/packaging/heapvet-config-version.cmake
  DESTINATION share/cmake/heapvet)
