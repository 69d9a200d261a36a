include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/paratime)

install(TARGETS paratime paratime_static EXPORT paratime-targets)
install(DIRECTORY include/paratime TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

install(EXPORT paratime-targets NAMESPACE paratime:: DESTINATION ${package_dir})
configure_package_config_file(cmake/paratime-config.cmake.in paratime-config.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(paratime-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/paratime-config.cmake
              ${PROJECT_BINARY_DIR}/paratime-config-version.cmake cmake/dependencies.cmake
        DESTINATION ${package_dir})

# Paths in a .pc file start from the file itself, so that an install can be moved.
set(pc_dir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pc_to_includedir ${pc_dir} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(pkgconfig/paratime.pc.in paratime.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/paratime.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
