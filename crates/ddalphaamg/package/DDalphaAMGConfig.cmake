# The targets DDalphaAMG::DDalphaAMG, which is static, and DDalphaAMG::shared.

include(CMakeFindDependencyMacro)
find_dependency(MPI COMPONENTS C)
find_dependency(Threads)

if(NOT TARGET DDalphaAMG::DDalphaAMG)
  get_filename_component(DDalphaAMG_PREFIX "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  add_library(DDalphaAMG::DDalphaAMG STATIC IMPORTED)
  add_library(DDalphaAMG::shared SHARED IMPORTED)
  set_target_properties(DDalphaAMG::DDalphaAMG PROPERTIES
    IMPORTED_LOCATION "${DDalphaAMG_PREFIX}/lib/libDDalphaAMG.a")
  set_target_properties(DDalphaAMG::shared PROPERTIES
    IMPORTED_LOCATION "${DDalphaAMG_PREFIX}/lib/libDDalphaAMG.so"
    IMPORTED_NO_SONAME TRUE)
  set_target_properties(DDalphaAMG::DDalphaAMG DDalphaAMG::shared PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${DDalphaAMG_PREFIX}/include"
    INTERFACE_LINK_LIBRARIES "MPI::MPI_C;Threads::Threads;${CMAKE_DL_LIBS};m")
endif()
