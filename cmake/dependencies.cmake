# Finds what libparatime links. Makes the target paratime::dependencies, and sets:
#   paratime_libraries       the same as a list of files and flags, in the order of a static link
#   paratime_WITH_KLU        whether they include KLU
#   paratime_WITH_OPENBLAS   whether BLAS is OpenBLAS
include(CheckFunctionExists)

# OpenBLAS if there is one and the user names no other, and otherwise what FindLAPACK chooses.
function(paratime_find_lapack out)
  if(NOT BLA_VENDOR AND "$ENV{BLA_VENDOR}" STREQUAL "" AND NOT BLA_PREFER_PKGCONFIG
     AND NOT BLAS_LIBRARIES AND NOT LAPACK_LIBRARIES)
    if(PARATIME_OPENBLAS_LIBRARY)
      set(${out} ${PARATIME_OPENBLAS_LIBRARY} PARENT_SCOPE)
      return()
    endif()
    set(BLA_VENDOR OpenBLAS)
    find_package(LAPACK QUIET)
    unset(BLA_VENDOR)
  endif()
  if(NOT LAPACK_LIBRARIES)
    find_package(LAPACK)
    if(NOT LAPACK_FOUND)
      message(FATAL_ERROR "paratime needs BLAS and LAPACK (on Debian: apt-get install libopenblas-dev)")
    endif()
  endif()
  set(libraries ${LAPACK_LINKER_FLAGS} ${LAPACK_LIBRARIES} ${BLAS_LIBRARIES})
  # Each is kept where it comes last, after all that need it.
  list(REVERSE libraries)
  list(REMOVE_DUPLICATES libraries)
  list(REVERSE libraries)
  set(${out} ${libraries} PARENT_SCOPE)
endfunction()

# KLU, and then what a static KLU needs in turn; or nothing.
function(paratime_find_klu out)
  find_path(PARATIME_KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse)
  set(libraries)
  foreach(name klu btf amd colamd suitesparseconfig)
    find_library(PARATIME_${name}_LIBRARY ${name})
    list(APPEND libraries ${PARATIME_${name}_LIBRARY})
  endforeach()
  if(PARATIME_KLU_INCLUDE_DIR AND NOT libraries MATCHES NOTFOUND)
    set(${out} ${libraries} PARENT_SCOPE)
  endif()
endfunction()

# Sets `out` to whether the libraries that follow are OpenBLAS. They may differ from the last run's.
function(paratime_check_openblas out)
  set(CMAKE_REQUIRED_LIBRARIES ${ARGN})
  set(CMAKE_REQUIRED_QUIET ON)
  check_function_exists(openblas_get_config paratime_links_openblas)
  set(${out} ${paratime_links_openblas} PARENT_SCOPE)
  unset(paratime_links_openblas CACHE)
endfunction()

set(paratime_klu_libraries)
if(PARATIME_USE_KLU)
  paratime_find_klu(paratime_klu_libraries)
endif()
if(paratime_klu_libraries)
  set(paratime_WITH_KLU TRUE)
else()
  set(paratime_WITH_KLU FALSE)
  message(STATUS "Building without KLU (on Debian: libsuitesparse-dev), so sparse problems use GMRES")
endif()

paratime_find_lapack(paratime_lapack_libraries)
message(STATUS "BLAS and LAPACK: ${paratime_lapack_libraries}")
paratime_check_openblas(paratime_WITH_OPENBLAS ${paratime_lapack_libraries} -lpthread -lm)

set(paratime_libraries ${paratime_klu_libraries} ${paratime_lapack_libraries} -lpthread -lm)
add_library(paratime::dependencies INTERFACE IMPORTED GLOBAL)
target_link_libraries(paratime::dependencies INTERFACE ${paratime_libraries})
if(paratime_WITH_OPENBLAS)
  target_compile_definitions(paratime::dependencies INTERFACE PT_HAVE_OPENBLAS)
endif()
