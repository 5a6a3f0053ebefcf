# shellcheck shell=bash
# Building by preset. These functions run in the root of the checkout.

# The folder that a preset builds in. Set HEAPVET_BUILD_ROOT to keep builds out of the checkout.
build_dir_of() {
  printf '%s/%s\n' "${HEAPVET_BUILD_ROOT:-build}" "$1"
}

# build_preset PRESET [TARGET...]
build_preset() {
  local build_dir
  build_dir=$(build_dir_of "$1")
  cmake --preset "$1" -B "$build_dir" --log-level=WARNING
  cmake --build "$build_dir" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
    ${2:+--target} "${@:2}"
}
