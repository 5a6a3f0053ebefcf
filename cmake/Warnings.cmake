# A newer compiler's new warning must not break a user's build, so only the presets make
# warnings errors.
option(HEAPVET_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)

function(heapvet_enable_warnings target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wconversion -Wsign-conversion -Wshadow
    $<$<BOOL:${HEAPVET_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()
