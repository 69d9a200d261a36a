# What the library links. The installed package includes this file too, for static linking.
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

find_library(PARATIME_OPENBLAS_LIBRARY openblas)
find_library(PARATIME_LAPACKE_LIBRARY NAMES lapacke openblas)
find_path(PARATIME_LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES openblas lapacke)
if(NOT PARATIME_OPENBLAS_LIBRARY OR NOT PARATIME_LAPACKE_INCLUDE_DIR)
  message(FATAL_ERROR "paratime needs OpenBLAS and LAPACKE "
                      "(on Debian: apt-get install libopenblas-dev liblapacke-dev)")
endif()

if(NOT TARGET paratime::dependencies)
  add_library(paratime::dependencies INTERFACE IMPORTED GLOBAL)
  target_include_directories(paratime::dependencies INTERFACE ${PARATIME_LAPACKE_INCLUDE_DIR})
  target_link_libraries(paratime::dependencies INTERFACE
    ${PARATIME_LAPACKE_LIBRARY} ${PARATIME_OPENBLAS_LIBRARY} Threads::Threads m)
endif()
