# The rules for `cmake --install` and CPack.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
include(${CMAKE_CURRENT_LIST_DIR}/eigen-version.cmake)

install(DIRECTORY include/condflow TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(TARGETS condflow EXPORT condflow-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
set(compiled_with_openmp NO)
set(config_folder ${CMAKE_INSTALL_DATADIR}/cmake/condflow)
set(architecture ARCH_INDEPENDENT)
if(CONDFLOW_PROGRAMS)  # Without them nothing is built, and only the headers are installed.
  install(TARGETS condflow_compiled EXPORT condflow-targets)
  set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/condflow)
  set(architecture "")
  condflow_eigen_version(compiled_with_eigen)
  if(CONDFLOW_OPENMP AND OpenMP_CXX_FOUND)
    set(compiled_with_openmp YES)
  endif()
endif()
if(TARGET condflow_cli)
  install(TARGETS condflow_cli)
endif()

# A dependency that had to be fetched is installed too, in a folder where it hides no other copy.
set(bundle_folder ${CMAKE_INSTALL_INCLUDEDIR}/condflow-dependencies)
get_property(fetched_eigen GLOBAL PROPERTY condflow_fetched_Eigen3)
get_property(fetched_boost GLOBAL PROPERTY condflow_fetched_Boost)
set(bundles_eigen NO)
set(bundles_boost NO)
if(fetched_eigen)
  set(bundles_eigen YES)
  install(DIRECTORY ${fetched_eigen}/Eigen/ DESTINATION ${bundle_folder}/Eigen)
  install(DIRECTORY ${fetched_eigen}/unsupported/Eigen DESTINATION ${bundle_folder}/unsupported)
endif()
if(fetched_boost)
  set(bundles_boost YES)
  install(DIRECTORY ${fetched_boost}/boost/ DESTINATION ${bundle_folder}/boost)
endif()
if(bundles_eigen OR bundles_boost)
  target_include_directories(condflow INTERFACE $<INSTALL_INTERFACE:${bundle_folder}>)
endif()

install(EXPORT condflow-targets NAMESPACE condflow:: DESTINATION ${config_folder})
configure_file(cmake/condflow-config.cmake.in condflow-config.cmake @ONLY)
write_basic_package_version_file(condflow-config-version.cmake
  COMPATIBILITY SameMajorVersion ${architecture})
install(
  FILES ${PROJECT_BINARY_DIR}/condflow-config.cmake
        ${PROJECT_BINARY_DIR}/condflow-config-version.cmake
        cmake/eigen-version.cmake
  DESTINATION ${config_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_VENDOR "The condflow authors")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/[.]git/" "^${PROJECT_SOURCE_DIR}/build[^/]*/" "/__pycache__/")
  set(CPACK_VERBATIM_VARIABLES ON)
  include(CPack)
endif()
