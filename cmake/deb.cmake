# `cpack` in the build directory makes one Debian package of all that was built.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME libparatime-dev)
set(CPACK_PACKAGE_CONTACT "the paratime authors")
set(CPACK_PACKAGE_DESCRIPTION
    "Parareal on vector lanes, threads and MPI ranks: the shared and static\nlibraries, with their headers.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "^${PROJECT_SOURCE_DIR}/(\\.git|build)/" "^${PROJECT_BINARY_DIR}/")
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")

# dpkg-shlibdeps adds what the shared libraries need to what building against them does.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenblas-dev, liblapacke-dev")
if(paratime_WITH_KLU)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libsuitesparse-dev")
endif()
# gfortran brings the libgfortran.a of a fully static link.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "pkg-config, gfortran")
if(TARGET paratime_mpi AND MPI_C_LIBRARIES MATCHES "(openmpi|mpich)")
  string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", lib${CMAKE_MATCH_1}-dev")
endif()

include(CPack)
