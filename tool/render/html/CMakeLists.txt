# A module follows those that it imports.
set(modules format dom theme report missing scope stack table scene findings overview marks chart
            timeline region map flame owners devices main)
list(TRANSFORM modules REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/page/\\1.js")
set(assets index.html page.css uplot/LICENSE uplot/uPlot.iife.min.js uplot/uPlot.min.css)
list(TRANSFORM assets PREPEND page/)

set(template ${CMAKE_CURRENT_BINARY_DIR}/page_template.cpp)
add_custom_command(OUTPUT ${template}
  COMMAND ${CMAKE_COMMAND} "-DMODULES=${modules}" -DOUTPUT=${template}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${modules} ${assets}
  VERBATIM)
add_library(heapvet_tool_page STATIC ${template})
target_include_directories(heapvet_tool_page PRIVATE ${PROJECT_SOURCE_DIR})

target_sources(heapvet_tool_render PRIVATE findings.cpp html.cpp page_writer.cpp profile.cpp)
target_link_libraries(heapvet_tool_render PRIVATE heapvet_tool_page)
