# Puts the page's style and scripts, and Chart.js with its licence, into template.cpp.
find_file(TDSIM_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js DOC "Chart.js 3 or 4, minified")
find_file(TDSIM_CHART_LICENCE NAMES copyright LICENSE.md PATHS /usr/share/doc/libjs-chart.js NO_DEFAULT_PATH
  DOC "The licence of Chart.js")

function(append_file variable path)
  file(READ ${path} text)
  set(${variable} "${${variable}}${text}" PARENT_SCOPE)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
endfunction()

if(TDSIM_CHART_JS AND TDSIM_CHART_LICENCE)
  append_file(chart_library ${TDSIM_CHART_JS})
  append_file(chart_licence ${TDSIM_CHART_LICENCE})
else()
  message(WARNING "Reports will have tables but no charts. Install libjs-chart.js, or set TDSIM_CHART_JS and "
    "TDSIM_CHART_LICENCE.")
endif()
append_file(style ${CMAKE_CURRENT_LIST_DIR}/style.css)
foreach(name parts sections pages)
  append_file(scripts ${CMAKE_CURRENT_LIST_DIR}/${name}.js)
endforeach()
configure_file(${CMAKE_CURRENT_LIST_DIR}/template.cpp.in template.cpp @ONLY)
