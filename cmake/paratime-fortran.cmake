# The components fortran and mpi_fortran. Each is the target paratime::<component>, and the same
# with _static. A program that uses the second links its own MPI::MPI_Fortran.
include("${CMAKE_CURRENT_LIST_DIR}/paratime-fortran-targets.cmake")
set(paratime_fortran_FOUND TRUE)

if(TARGET paratime::mpi AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/paratime-mpi-fortran-targets.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/paratime-mpi-fortran-targets.cmake")
  set(paratime_mpi_fortran_FOUND TRUE)
endif()
