# From a user's sdkconfig file to the value of every option.
include_guard(GLOBAL)
include(${CMAKE_CURRENT_LIST_DIR}/Kconfig.cmake)

# Takes what older ESP-IDF versions, or a lone derived option, say about today's options. A file
# often has both names, and then today's counts.
macro(_heapvet_translate_old_names)
  set(assertions COMPILER_OPTIMIZATION_ASSERTIONS)
  foreach(rule
      "OPTIMIZATION_ASSERTIONS_ENABLED=y ${assertions}_ENABLE=y"
      "OPTIMIZATION_ASSERTIONS_SILENT=y ${assertions}_SILENT=y"
      "OPTIMIZATION_ASSERTIONS_DISABLED=y ${assertions}_DISABLE=y"
      "COMPILER_OPTIMIZATION_ASSERTION_LEVEL=2 ${assertions}_ENABLE=y"
      "COMPILER_OPTIMIZATION_ASSERTION_LEVEL=1 ${assertions}_SILENT=y"
      "COMPILER_OPTIMIZATION_ASSERTION_LEVEL=0 ${assertions}_DISABLE=y"
      "HEAP_TRACING=y HEAP_TRACING_STANDALONE=y"
      "SPIRAM_SUPPORT=y SPIRAM=y"
      "ESP32_SPIRAM_SUPPORT=y SPIRAM=y"
      "ESP32S3_SPIRAM_SUPPORT=y SPIRAM=y"
      "ESP_SYSTEM_MEMPROT_FEATURE=y ESP_SYSTEM_MEMPROT=y"
      "ESP_SYSTEM_MEMPROT_FEATURE=n ESP_SYSTEM_MEMPROT=n"
      "ESP_SYSTEM_PMP_IDRAM_SPLIT=y ESP_SYSTEM_MEMPROT=y"
      "ESP_SYSTEM_PMP_IDRAM_SPLIT=n ESP_SYSTEM_MEMPROT=n"
      "ESP32_ALLOW_RTC_FAST_MEM_AS_HEAP=n ESP_SYSTEM_ALLOW_RTC_FAST_MEM_AS_HEAP=n")
    string(REGEX REPLACE "[= ]" ";" rule "${rule}")
    list(POP_FRONT rule old old_value new new_value)
    if(old IN_LIST names AND wish_${old} STREQUAL old_value)
      _heapvet_chosen_in("${kconfig_${new}_choice}" chosen)
      if(chosen STREQUAL "" AND (kconfig_${new}_choice OR NOT new IN_LIST names))
        list(APPEND names ${new})
        set(wish_${new} ${new_value})
        set(origin_${new} "${origin_${old}} (CONFIG_${old})")
      endif()
    endif()
  endforeach()

  foreach(name IN LISTS names)
    if(name MATCHES "^IDF_TARGET_(ESP[0-9]+[A-Z]?[0-9]*|LINUX)$" AND wish_${name} STREQUAL "y"
       AND NOT "IDF_TARGET" IN_LIST names)
      string(TOLOWER "\"${CMAKE_MATCH_1}\"" wish_IDF_TARGET)
      set(origin_IDF_TARGET "${origin_${name}}")
      list(APPEND names IDF_TARGET)
    endif()
  endforeach()
endmacro()

# The members of a choice that the lines at hand turn on.
function(_heapvet_chosen_in choice result)
  set(chosen "")
  foreach(member IN LISTS kconfig_${choice}_members)
    if(wish_${member} STREQUAL "y" AND member IN_LIST names)
      list(APPEND chosen ${member})
    endif()
  endforeach()
  set(${result} "${chosen}" PARENT_SCOPE)
endfunction()

# Reads `lines` into wish_X and origin_X, over those of earlier calls, and adds to `wished` and
# `errors`.
function(_heapvet_read_wishes source lines)
  set(names "")
  set(number 0)
  foreach(line IN LISTS lines)
    math(EXPR number "${number} + 1")
    string(STRIP "${line}" line)
    if(line MATCHES "^# *CONFIG_([A-Za-z0-9_]+) is not set$")
      set(wish n)
    elseif(line MATCHES "^CONFIG_([A-Za-z0-9_]+)[ \t]*=[ \t]*(\".*\"|[^\"# \t]*)[ \t]*(#.*)?$")
      set(wish "${CMAKE_MATCH_2}")
    else()
      if(NOT line MATCHES "^(#|$)" AND NOT line STREQUAL "")
        list(APPEND errors "${source}:${number}: expected CONFIG_NAME=value, but found: ${line}")
      endif()
      continue()
    endif()
    set(name ${CMAKE_MATCH_1})
    # ESP-IDF v3 wrote an option that is off with no value.
    if(wish STREQUAL "")
      set(wish n)
    endif()
    list(APPEND names ${name})
    set(wish_${name} "${wish}")
    set(origin_${name} "${source}:${number}")
  endforeach()
  _heapvet_translate_old_names()

  foreach(choice IN LISTS kconfig_choices)
    _heapvet_chosen_in(${choice} chosen)
    if(chosen STREQUAL "")
      continue()
    endif()
    foreach(member IN LISTS kconfig_${choice}_members)
      if(NOT member IN_LIST names)
        unset(wish_${member} PARENT_SCOPE)
      endif()
    endforeach()
    if(chosen STREQUAL "HEAP_TRACING_OFF" AND wish_HEAP_TRACING STREQUAL "y"
       AND "HEAP_TRACING" IN_LIST names)
      list(APPEND chosen HEAP_TRACING)
    endif()
    list(POP_FRONT chosen first)
    foreach(other IN LISTS chosen)
      list(APPEND errors
        "${origin_${other}}: CONFIG_${other}=y contradicts CONFIG_${first}=y (${origin_${first}})")
    endforeach()
  endforeach()

  foreach(name IN LISTS names)
    set(wish_${name} "${wish_${name}}" PARENT_SCOPE)
    set(origin_${name} "${origin_${name}}" PARENT_SCOPE)
  endforeach()
  list(APPEND wished ${names})
  list(REMOVE_DUPLICATES wished)
  set(wished "${wished}" PARENT_SCOPE)
  set(errors "${errors}" PARENT_SCOPE)
endfunction()

# heapvet_resolve_options(PORT name [SDKCONFIG file] [OPTIONS CONFIG_X=y...] HEADER file)
# Writes the header, and sets CONFIG_X in the caller's scope for each option of the Kconfig files,
# as ESP-IDF's build does: to y, a number, a string without its quotes, or nothing.
function(heapvet_resolve_options)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "PORT;SDKCONFIG;HEADER" OPTIONS)
  set(HEAPVET_PORT ${arg_PORT})
  heapvet_kconfig_load("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../ports/standalone/Kconfig")
  set(inputs ${kconfig_files})
  set(wished "")
  set(errors "")

  if(NOT "${arg_SDKCONFIG}" STREQUAL "")
    if(NOT EXISTS "${arg_SDKCONFIG}" OR IS_DIRECTORY "${arg_SDKCONFIG}")
      message(FATAL_ERROR "heapvet: there is no such sdkconfig file:\n  ${arg_SDKCONFIG}")
    endif()
    list(APPEND inputs "${arg_SDKCONFIG}")
    heapvet_read_lines("${arg_SDKCONFIG}" lines)
    _heapvet_read_wishes("${arg_SDKCONFIG}" "${lines}")
  endif()
  _heapvet_read_wishes(OPTIONS "${arg_OPTIONS}")
  heapvet_kconfig_resolve()

  if(DEFINED wish_COMPILER_OPTIMIZATION_ASSERTION_LEVEL)
    set(name COMPILER_OPTIMIZATION_ASSERTION_LEVEL)
    if(NOT wish_${name} MATCHES "^[012n]$")
      list(APPEND errors "${origin_${name}}: CONFIG_${name}=${wish_${name}} must be 0, 1 or 2")
    endif()
  endif()

  list(REMOVE_ITEM wished ${kconfig_symbols})
  foreach(name IN LISTS wished)
    if(name MATCHES "^HEAPVET")
      list(APPEND errors "${origin_${name}}: CONFIG_${name} is not one of heapvet's options")
    elseif(NOT wish_${name} STREQUAL "n")
      set(value_${name} "${wish_${name}}")
      # It may be a misspelling, or come from an ESP-IDF that is newer than we are.
      if(name MATCHES "^HEAP_")
        message(WARNING "heapvet does not know this option:\n  ${origin_${name}}: CONFIG_${name}")
      endif()
    endif()
  endforeach()

  if(NOT errors STREQUAL "")
    list(JOIN errors "\n  " errors)
    heapvet_unescape("${errors}" errors)
    message(FATAL_ERROR "heapvet cannot be built with these options:\n  ${errors}")
  endif()

  set(header "/* Generated by heapvet's build. Change the sdkconfig file, not this one. */\n")
  string(APPEND header "#pragma once\n")
  foreach(name IN LISTS kconfig_symbols wished)
    if("${value_${name}}" STREQUAL "y")
      string(APPEND header "#define CONFIG_${name} 1\n")
    elseif(NOT "${value_${name}}" STREQUAL "")
      string(APPEND header "#define CONFIG_${name} ${value_${name}}\n")
    endif()
  endforeach()
  heapvet_unescape("${header}" header)
  # An unchanged header keeps its date, so nothing is rebuilt.
  file(WRITE "${arg_HEADER}.new" "${header}")
  file(COPY_FILE "${arg_HEADER}.new" "${arg_HEADER}" ONLY_IF_DIFFERENT)
  file(REMOVE "${arg_HEADER}.new")

  foreach(name IN LISTS kconfig_symbols)
    string(REGEX REPLACE "^\"(.*)\"$" "\\1" value "${value_${name}}")
    set(CONFIG_${name} "${value}" PARENT_SCOPE)
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${inputs})
endfunction()
