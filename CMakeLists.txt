cmake_minimum_required(VERSION 3.25)
project(condflow
  VERSION 1.0.0
  DESCRIPTION "Simulation-based inference by conditional optimal-transport flows"
  LANGUAGES CXX)

option(CONDFLOW_OPENMP "Use OpenMP if the compiler has it" ON)
option(CONDFLOW_PROGRAMS "Build the command and the examples" ${PROJECT_IS_TOP_LEVEL})
option(CONDFLOW_TESTS "Build the tests and benchmarks, with the programs" ${PROJECT_IS_TOP_LEVEL})
option(CONDFLOW_INSTALL "Generate the install and CPack rules" ${PROJECT_IS_TOP_LEVEL})
option(CONDFLOW_PYTHON "Build the Python package in place of the programs, as pip does" OFF)
# These five apply to the bundled programs and tests, never to a user's targets.
option(CONDFLOW_EVERY_HEADER "Test that each header compiles alone" OFF)
option(CONDFLOW_MPI "Build the command and the tests with MPI" OFF)
option(CONDFLOW_PORTABLE "Build for any CPU of this architecture, not only this one" OFF)
option(CONDFLOW_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(CONDFLOW_WERROR "Treat warnings as errors" OFF)
if(DEFINED BUILD_TESTING AND NOT BUILD_TESTING)
  set(CONDFLOW_TESTS OFF)
endif()

file(STRINGS include/condflow/detail/version.hpp stated_version REGEX "\"${PROJECT_VERSION}\"")
if(NOT stated_version)
  message(FATAL_ERROR "include/condflow/detail/version.hpp must state version ${PROJECT_VERSION}")
endif()

include(cmake/dependencies.cmake)
condflow_require(Eigen3 Boost)

add_library(condflow INTERFACE)
add_library(condflow::condflow ALIAS condflow)
target_compile_features(condflow INTERFACE cxx_std_20)
target_include_directories(condflow INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
# An installed copy links its dependencies afresh, in condflow-config.cmake.
target_link_libraries(condflow INTERFACE
  $<BUILD_INTERFACE:Eigen3::Eigen> $<BUILD_INTERFACE:Boost::headers>)
if(CONDFLOW_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(condflow INTERFACE $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
  endif()
endif()

include(cmake/compiled.cmake)

if(CONDFLOW_PYTHON)
  add_subdirectory(python)
elseif(CONDFLOW_PROGRAMS)
  include(cmake/programs.cmake)
  if(CONDFLOW_TESTS)
    enable_testing()
  endif()
  add_subdirectory(examples)
  if(CONDFLOW_TESTS)
    add_subdirectory(tests)
  endif()
  if(CONDFLOW_LINT_BINDINGS)
    include(python/lint.cmake)
  endif()
endif()

if(CONDFLOW_INSTALL AND NOT CONDFLOW_PYTHON)
  include(cmake/install.cmake)
endif()
