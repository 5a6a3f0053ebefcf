# Whoever builds the package maintains it, and says so as for Debian's own tools.
set(CPACK_DEBIAN_PACKAGE_MAINTAINER "The heapvet project")
if(NOT "$ENV{DEBFULLNAME}" STREQUAL "")
  set(CPACK_DEBIAN_PACKAGE_MAINTAINER "$ENV{DEBFULLNAME}")
endif()
if(NOT "$ENV{DEBEMAIL}" STREQUAL "")
  string(APPEND CPACK_DEBIAN_PACKAGE_MAINTAINER " <$ENV{DEBEMAIL}>")
endif()
