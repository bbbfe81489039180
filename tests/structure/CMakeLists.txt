# Checks of the source tree itself.

# Each header compiles alone, in a unit of its own. Linking those units into the program of a
# package user then finds any definition that is not inline.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS
  RELATIVE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/include/*.hpp)
list(FILTER headers EXCLUDE REGEX "^condflow/instantiate")  # condflow_compiled is these alone
if(NOT CONDFLOW_MPI)
  list(REMOVE_ITEM headers condflow/mpi.hpp)
endif()
if(NOT CONDFLOW_EVERY_HEADER)  # All take a quarter of an hour. These three include the rest.
  set(headers condflow/condflow.hpp condflow/infer.hpp condflow/plot.hpp)
endif()
set(units "")
foreach(header IN LISTS headers)
  set(unit ${CMAKE_CURRENT_BINARY_DIR}/alone/${header}.cpp)
  file(CONFIGURE OUTPUT ${unit} CONTENT "#include \"${header}\"\n")
  list(APPEND units ${unit})
endforeach()
add_library(condflow_headers_alone OBJECT ${units})
target_compile_options(condflow_headers_alone PRIVATE -O0)
target_precompile_headers(condflow_headers_alone PRIVATE
  <Eigen/Cholesky> <boost/math/special_functions/erf.hpp>)
target_link_libraries(condflow_headers_alone PRIVATE
  condflow_options $<TARGET_NAME_IF_EXISTS:condflow_mpi>)
set_target_properties(condflow_headers_alone PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

condflow_add_program(condflow_many_units ../package/consumer/main.cpp)
target_link_libraries(condflow_many_units PRIVATE
  condflow_headers_alone $<TARGET_NAME_IF_EXISTS:condflow_mpi>)
add_test(NAME structure.many_units COMMAND condflow_many_units)

add_library(condflow_not_a_feature OBJECT EXCLUDE_FROM_ALL not_a_feature.cpp)
target_link_libraries(condflow_not_a_feature PRIVATE condflow_options)
set_target_properties(condflow_not_a_feature PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
add_test(NAME structure.not_a_feature
  COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target condflow_not_a_feature)
set_tests_properties(structure.not_a_feature PROPERTIES
  PASS_REGULAR_EXPRESSION "is not a condflow feature" RESOURCE_LOCK build_tree)

# A build that assumes finite numbers is refused, and the flag that the message names mends it.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set(preprocess ${CMAKE_CXX_COMPILER} -std=c++20 -E -o ${CMAKE_CURRENT_BINARY_DIR}/fast_math.ii
    "-I$<JOIN:$<TARGET_PROPERTY:condflow_compiled,INCLUDE_DIRECTORIES>,$<SEMICOLON>-I>"
    ${PROJECT_SOURCE_DIR}/tests/package/consumer/main.cpp -ffast-math)
  add_test(NAME structure.finite_math COMMAND_EXPAND_LISTS COMMAND ${preprocess})
  add_test(NAME structure.fast_math COMMAND_EXPAND_LISTS COMMAND ${preprocess} -fno-finite-math-only)
  set_tests_properties(structure.finite_math PROPERTIES
    PASS_REGULAR_EXPRESSION "error.*-fno-finite-math-only")
  set_tests_properties(structure.finite_math structure.fast_math PROPERTIES RESOURCE_LOCK fast_math)
endif()

add_test(NAME structure.include_order
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/include/condflow
          -P ${CMAKE_CURRENT_SOURCE_DIR}/include_order.cmake)

function(condflow_add_thin_test name folder most)
  add_test(NAME structure.${name}
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/${folder} -DMOST=${most}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/thin_interface.cmake)
endfunction()
condflow_add_thin_test(thin_command examples/cli 18)
condflow_add_thin_test(thin_python python 11)

include(doc_programs.cmake)
