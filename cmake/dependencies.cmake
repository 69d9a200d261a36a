# The target paratime::dependencies: the libraries that libparatime links, if they are found. The
# installed package includes this file too, for static linking.
find_library(PARATIME_OPENBLAS_LIBRARY openblas)
find_library(PARATIME_LAPACKE_LIBRARY NAMES lapacke openblas)

# KLU, and then what a static KLU needs in turn.
set(paratime_klu_libraries)
if(paratime_WITH_KLU)
  foreach(paratime_name klu btf amd colamd suitesparseconfig)
    find_library(PARATIME_${paratime_name}_LIBRARY ${paratime_name})
    list(APPEND paratime_klu_libraries ${PARATIME_${paratime_name}_LIBRARY})
  endforeach()
endif()

if(PARATIME_OPENBLAS_LIBRARY AND NOT "${paratime_klu_libraries}" MATCHES NOTFOUND
   AND NOT TARGET paratime::dependencies)
  add_library(paratime::dependencies INTERFACE IMPORTED GLOBAL)
  target_link_libraries(paratime::dependencies INTERFACE
    ${paratime_klu_libraries} ${PARATIME_LAPACKE_LIBRARY} ${PARATIME_OPENBLAS_LIBRARY} pthread m)
endif()
