# Puts the package's C++ into the database that clang-tidy reads. It is not for building.
include(${CMAKE_CURRENT_LIST_DIR}/nanobind.cmake)
add_library(condflow_bindings OBJECT EXCLUDE_FROM_ALL
  ${CMAKE_CURRENT_LIST_DIR}/bindings/module.cpp ${CMAKE_CURRENT_LIST_DIR}/library/flows.cpp)
target_compile_definitions(condflow_bindings PRIVATE CONDFLOW_VERSION="${PROJECT_VERSION}")
target_include_directories(condflow_bindings PRIVATE
  ${CMAKE_CURRENT_LIST_DIR}/library ${PROJECT_SOURCE_DIR}/examples/cli)
target_include_directories(condflow_bindings SYSTEM PRIVATE ${nanobind_ROOT}/../include)
target_link_libraries(condflow_bindings PRIVATE condflow::compiled condflow_options Python::Module)
set_target_properties(condflow_bindings PROPERTIES CONDFLOW_DEFAULT_FEATURE_ONLY ON)
