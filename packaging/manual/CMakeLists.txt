# The man page and the shells' completions are made from the command's own --help.
find_program(HEAPVET_PYTHON3 python3)
if(NOT HEAPVET_PYTHON3)
  message(STATUS "There is no python3, so the man page and shell completions are not built")
  return()
endif()

add_custom_command(OUTPUT heapvet.1 heapvet.bash heapvet.zsh heapvet.fish
  COMMAND ${HEAPVET_PYTHON3} -B ${CMAKE_CURRENT_SOURCE_DIR}/generate.py
          $<TARGET_FILE:heapvet_tool> ${CMAKE_CURRENT_BINARY_DIR}
  DEPENDS heapvet_tool generate.py command_line.py man_page.py completions.py bash.in
  VERBATIM)
add_custom_target(heapvet_manual ALL DEPENDS heapvet.1)

set(made ${CMAKE_CURRENT_BINARY_DIR}/heapvet)
install(FILES ${made}.1 DESTINATION share/man/man1)
install(FILES ${made}.bash DESTINATION share/bash-completion/completions RENAME heapvet)
install(FILES ${made}.zsh DESTINATION share/zsh/site-functions RENAME _heapvet)
install(FILES ${made}.fish DESTINATION share/fish/vendor_completions.d)
