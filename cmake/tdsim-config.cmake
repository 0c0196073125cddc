# For find_package(tdsim). Each module is a target, such as tdsim::timediv, and tdsim::cli has them all.
include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/tdsim-targets.cmake)
