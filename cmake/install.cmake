include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/paratime)

install(TARGETS paratime paratime_static EXPORT paratime-targets ${paratime_library_components})
install(DIRECTORY include/paratime TYPE INCLUDE PATTERN mpi.h EXCLUDE)
install(FILES LICENSE TYPE DOC COMPONENT paratime_license)

install(EXPORT paratime-targets NAMESPACE paratime:: DESTINATION ${package_dir})
configure_package_config_file(cmake/paratime-config.cmake.in paratime-config.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(paratime-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/paratime-config.cmake
              ${PROJECT_BINARY_DIR}/paratime-config-version.cmake
        DESTINATION ${package_dir})
paratime_install_pc(paratime)

if(TARGET paratime_mpi)
  install(TARGETS paratime_mpi paratime_mpi_static EXPORT paratime-mpi-targets
          ${paratime_library_components})
  install(FILES include/paratime/mpi.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/paratime)
  install(EXPORT paratime-mpi-targets NAMESPACE paratime:: DESTINATION ${package_dir})
  configure_file(cmake/paratime-mpi.cmake.in paratime-mpi.cmake @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/paratime-mpi.cmake DESTINATION ${package_dir})

  # Implementations of MPI differ in their ABI and in the name of their own .pc file, so this one
  # spells out the one that the library was built with.
  set(pc_mpi_cflags ${MPI_C_INCLUDE_DIRS})
  list(REMOVE_ITEM pc_mpi_cflags ${CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES})
  list(TRANSFORM pc_mpi_cflags PREPEND -I)
  list(JOIN pc_mpi_cflags " " pc_mpi_cflags)
  paratime_link_flags(mpi_flags ${MPI_C_LIBRARIES})
  string(JOIN " " pc_mpi_libs ${MPI_C_LINK_FLAGS} ${mpi_flags})
  paratime_install_pc(paratime-mpi)
endif()
