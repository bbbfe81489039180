# How the bundled programs and tests are built. None of it reaches a user's targets.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

condflow_require(CLI11 FastFloat nlohmann_json)
find_package(Threads REQUIRED)

# The headers, with the project's warnings and code generation.
add_library(condflow_options INTERFACE)
target_link_libraries(condflow_options INTERFACE condflow::condflow Threads::Threads)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(condflow_options INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion $<$<BOOL:${CONDFLOW_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # False alarms inside the vector intrinsics: gcc bug 105593, and loads that a short fixed-size
  # Eigen vector never reaches.
  target_compile_options(condflow_options INTERFACE
    -Wno-maybe-uninitialized -Wno-uninitialized -Wno-array-bounds)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 15)
  # This pass takes more time than all the others, and finds nothing to do.
  target_compile_options(condflow_options INTERFACE "SHELL:-mllvm -openmp-opt-disable")
endif()

if(NOT CONDFLOW_PORTABLE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native CONDFLOW_HAS_MARCH_NATIVE)
  if(CONDFLOW_HAS_MARCH_NATIVE)
    target_compile_options(condflow_options INTERFACE -march=native)
  endif()
endif()

if(CONDFLOW_SANITIZE)
  target_compile_options(condflow_options INTERFACE
    -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(condflow_options INTERFACE -fsanitize=address,undefined)
  # Optimising the checks takes longer than the reports then run.
  set_source_files_properties(${PROJECT_SOURCE_DIR}/cmake/instantiate_reports.cpp PROPERTIES
    COMPILE_OPTIONS -O0)
endif()

# The library is built as they are. None of these options is installed with it.
target_link_libraries(condflow_compiled PRIVATE $<BUILD_INTERFACE:condflow_options>)

if(CONDFLOW_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  add_library(condflow_mpi INTERFACE)
  target_compile_definitions(condflow_mpi INTERFACE CONDFLOW_WITH_MPI)
  target_link_libraries(condflow_mpi INTERFACE MPI::MPI_CXX)
endif()

# condflow_add_program(<target> [EXCLUDE_FROM_ALL] <source>...)
function(condflow_add_program target)
  add_executable(${target} ${ARGN})
  target_link_libraries(${target} PRIVATE condflow::compiled condflow_options)
  set_target_properties(${target} PROPERTIES CONDFLOW_DEFAULT_FEATURE_ONLY ON)
endfunction()
