# `cpack` in the build directory makes two Debian packages of all that was built: the shared
# libraries, and what building against them needs.
set(runtime_package libparatime${PROJECT_VERSION_MAJOR})
set(development_package libparatime-dev)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME libparatime)
set(CPACK_PACKAGE_CONTACT "the paratime authors")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "^${PROJECT_SOURCE_DIR}/(\\.git|build)/" "^${PROJECT_BINARY_DIR}/")
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL paratime_runtime paratime_development)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")

# Debian keeps the licence in each package's own folder. A plain install leaves these out.
foreach(part runtime development)
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright
          DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/${${part}_package}
          COMPONENT paratime_${part} EXCLUDE_FROM_ALL)
endforeach()

set(CPACK_DEBIAN_PARATIME_RUNTIME_PACKAGE_NAME ${runtime_package})
set(CPACK_DEBIAN_PARATIME_RUNTIME_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_PARATIME_RUNTIME_DESCRIPTION
    "Parareal, MGRIT and PFASST on vector lanes, threads and MPI ranks:\nthe shared libraries.")
set(CPACK_DEBIAN_PARATIME_RUNTIME_PACKAGE_SHLIBDEPS ON)
# In release 1.0 the other package held the shared libraries too.
foreach(field BREAKS REPLACES)
  set(CPACK_DEBIAN_PARATIME_RUNTIME_PACKAGE_${field} "${development_package} (<< ${PROJECT_VERSION})")
endforeach()

set(depends "${runtime_package} (= ${PROJECT_VERSION})")
if(paratime_WITH_OPENBLAS)
  list(APPEND depends libopenblas-dev)
else()
  list(APPEND depends "libblas-dev | libblas.so" "liblapack-dev | liblapack.so")
endif()
if(paratime_WITH_KLU)
  list(APPEND depends libsuitesparse-dev)
endif()
# gfortran brings the libgfortran.a of a fully static link.
set(recommends pkg-config gfortran)
if(TARGET paratime_mpi AND MPI_C_LIBRARIES MATCHES "(openmpi|mpich)")
  list(APPEND recommends lib${CMAKE_MATCH_1}-dev)
endif()

set(CPACK_DEBIAN_PARATIME_DEVELOPMENT_PACKAGE_NAME ${development_package})
set(CPACK_DEBIAN_PARATIME_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PARATIME_DEVELOPMENT_DESCRIPTION
    "Parareal, MGRIT and PFASST on vector lanes, threads and MPI ranks:\nthe headers, Fortran modules and static libraries.")
list(JOIN depends ", " CPACK_DEBIAN_PARATIME_DEVELOPMENT_PACKAGE_DEPENDS)
list(JOIN recommends ", " CPACK_DEBIAN_PARATIME_DEVELOPMENT_PACKAGE_RECOMMENDS)

include(CPack)
