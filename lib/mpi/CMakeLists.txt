paratime_add_objects(paratime_mpi_objects communicator.c exchange.c)
target_link_libraries(paratime_mpi_objects PRIVATE MPI::MPI_C)

paratime_add_libraries(paratime_mpi paratime-mpi $<TARGET_OBJECTS:paratime_mpi_objects>)
paratime_version_symbols(paratime_mpi)
add_library(paratime::mpi ALIAS paratime_mpi)
add_library(paratime::mpi_static ALIAS paratime_mpi_static)
set_target_properties(paratime_mpi PROPERTIES EXPORT_NAME mpi)
set_target_properties(paratime_mpi_static PROPERTIES EXPORT_NAME mpi_static)

# An installed package finds MPI for the languages of the project that uses it.
target_link_libraries(paratime_mpi PUBLIC paratime $<BUILD_INTERFACE:MPI::MPI_C>)
target_link_libraries(paratime_mpi_static PUBLIC paratime_static $<BUILD_INTERFACE:MPI::MPI_C>)
# The core lies beside it, wherever the two are installed.
if(NOT DEFINED CMAKE_INSTALL_RPATH AND NOT APPLE)
  set_target_properties(paratime_mpi PROPERTIES INSTALL_RPATH "$ORIGIN")
endif()
