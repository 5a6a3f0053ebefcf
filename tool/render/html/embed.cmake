# cmake -DMODULES=FILE;... -DOUTPUT=FILE -P embed.cmake
#
# Assembles the page from its sources and writes the definition of page_template(). The modules
# are plain JavaScript, so building needs neither Node nor the network.
cmake_minimum_required(VERSION 3.22)

# How a Content-Security-Policy names an inline script or style sheet: by its SHA-256, in base 64.
function(policy_hash result text)
  set(alphabet ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/)
  string(SHA256 digest "${text}")
  set(encoded "")
  foreach(start RANGE 0 63 3)
    string(SUBSTRING "${digest}00" ${start} 3 twelve_bits)
    foreach(shift 6 0)
      math(EXPR index "(0x${twelve_bits} >> ${shift}) & 63")
      string(SUBSTRING ${alphabet} ${index} 1 digit)
      string(APPEND encoded ${digit})
    endforeach()
  endforeach()
  string(SUBSTRING ${encoded} 0 43 encoded)
  set(${result} "sha256-${encoded}=" PARENT_SCOPE)
endfunction()

set(folder ${CMAKE_CURRENT_LIST_DIR}/page)
file(READ ${folder}/uplot/LICENSE licence)
file(READ ${folder}/uplot/uPlot.iife.min.js library)
file(READ ${folder}/uplot/uPlot.min.css style)
file(READ ${folder}/page.css own_style)
string(APPEND style "${own_style}")

# The modules become one, so their top-level names must differ, and an import cannot rename.
set(script "")
foreach(module IN LISTS MODULES)
  file(READ ${module} text)
  string(REGEX REPLACE "\nimport {[^}]*} from \"[^\"]*\";" "" text "${text}")
  string(APPEND script "${text}")
endforeach()

foreach(part library script style)
  policy_hash(${part}_hash "${${part}}")
endforeach()
file(READ ${folder}/index.html page)
string(CONFIGURE "${page}" page @ONLY)

string(HEX "${page}" bytes)
string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
file(WRITE ${OUTPUT} "#include \"tool/render/html/page_template.hpp\"
std::string_view heapvet::render::page_template() { return \"${bytes}\"; }
")
