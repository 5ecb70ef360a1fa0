# For -DCMAKE_PROJECT_tmlqcd_INCLUDE. tmLQCD's folder DDalphaAMG would fetch that library and compile it,
# so this takes the folder's place. CMake keeps a command that is overridden under a leading underscore.

set(DDalphaAMG_DIR "${CMAKE_CURRENT_LIST_DIR}")

macro(add_subdirectory folder)
  if("${folder}" STREQUAL "DDalphaAMG")
    find_package(DDalphaAMG CONFIG REQUIRED)
  else()
    _add_subdirectory(${ARGV})
  endif()
endmacro()
