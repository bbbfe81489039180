condflow_require(Catch2)
get_property(catch_line GLOBAL PROPERTY condflow_line_of_Catch2)
# Each version has its own way to say whether a filter may match no test.
if(catch_line STREQUAL "3")
  target_compile_definitions(Catch2::Catch2 INTERFACE CONDFLOW_CATCH_3)
  set(matching $<$<BOOL:${CONDFLOW_SANITIZE}>:--allow-running-no-tests>)
else()
  set(matching $<$<NOT:$<BOOL:${CONDFLOW_SANITIZE}>>:--warn=NoTests>)
endif()

# What every Catch2 program needs. -O1 compiles in half the time, and the fitting code, which comes
# from condflow_compiled, stays optimised.
add_library(condflow_test_options INTERFACE)
target_include_directories(condflow_test_options INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(condflow_test_options INTERFACE
  CONDFLOW_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_compile_options(condflow_test_options INTERFACE $<$<CONFIG:Release>:-O1>)
target_link_libraries(condflow_test_options INTERFACE condflow_options Catch2::Catch2)

add_library(condflow_catch_main STATIC support/catch_main.cpp)
target_compile_features(condflow_catch_main PRIVATE cxx_std_20)
target_compile_options(condflow_catch_main PRIVATE -O0)
target_link_libraries(condflow_catch_main PRIVATE Catch2::Catch2 INTERFACE condflow_test_options)
set_target_properties(condflow_catch_main PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

# condflow_add_tests(<target> <folder>...) compiles the folders' sources as one translation unit,
# and gives CTest one test for each source.
function(condflow_add_tests target)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  if(NOT sources)
    return()
  endif()
  condflow_add_program(${target} ${sources})
  target_link_libraries(${target} PRIVATE condflow_catch_main)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  # Cases tagged [slow] are left out under the sanitizers.
  set(filter $<$<BOOL:${CONDFLOW_SANITIZE}>:~[slow]>)
  foreach(source IN LISTS sources)
    cmake_path(GET source STEM stem)
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR}/tests ${source})
    string(REGEX REPLACE "(_test)?[.]cpp$" "" name ${name})
    string(REPLACE / . name ${name})
    add_test(NAME ${name} COMMAND_EXPAND_LISTS
      COMMAND ${target} --filenames-as-tags "[#${stem}]${filter}" ${matching})
  endforeach()
endfunction()

condflow_add_tests(condflow_tests_parts detail features transport layers)
condflow_add_tests(condflow_tests_flow . fit io)
condflow_add_tests(condflow_tests_diagnostics diagnostics plot report interface)
condflow_add_tests(condflow_tests_inference prior coordinates two_way infer inference)
condflow_add_tests(condflow_tests_study sampler study)

set(folders bench check cli fuzz)
if(CONDFLOW_MPI)
  list(APPEND folders mpi)
  # Followed by the number of ranks. Open MPI needs leave to run as root or on too few cores, and
  # starts faster when held to shared memory.
  set(condflow_mpirun ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})
  set(condflow_mpi_environment OMP_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader)
endif()
if(NOT CONDFLOW_SANITIZE)  # The sanitizers would add nothing to these but time.
  list(APPEND folders structure package)
endif()
foreach(folder IN LISTS folders)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()
