# The target paratime::dependencies: the libraries that libparatime links, if they are found. The
# installed package includes this file too, for static linking.
find_library(PARATIME_OPENBLAS_LIBRARY openblas)
find_library(PARATIME_LAPACKE_LIBRARY NAMES lapacke openblas)

if(PARATIME_OPENBLAS_LIBRARY AND NOT TARGET paratime::dependencies)
  add_library(paratime::dependencies INTERFACE IMPORTED GLOBAL)
  target_link_libraries(paratime::dependencies INTERFACE
    ${PARATIME_LAPACKE_LIBRARY} ${PARATIME_OPENBLAS_LIBRARY} pthread m)
endif()
