# A suite is a folder here. Its CMakeLists.txt is part of the cross build for each chip: see
# frame/CMakeLists.txt. Its tests.cmake is part of the host's build: see CMakeLists.txt.
set(firmware_suites
  bare_metal
  stacks
  tohost
  freertos
  checked
  bench
)
