# Drives the HTML report in Chromium. Needs `npm ci`, which scripts/test runs.

find_program(HEAPVET_NODE node REQUIRED)
find_program(HEAPVET_CHROMIUM NAMES chromium chromium-browser google-chrome REQUIRED)

add_test(NAME Html.InChromium COMMAND ${HEAPVET_NODE} ${CMAKE_CURRENT_SOURCE_DIR}/page_test.js
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set(programs HEAPVET=$<TARGET_FILE:heapvet_tool> MQTT_INBOX=$<TARGET_FILE:mqtt_inbox>
             CHROMIUM=${HEAPVET_CHROMIUM})
set_tests_properties(Html.InChromium PROPERTIES TIMEOUT 600 ENVIRONMENT "${programs}")
