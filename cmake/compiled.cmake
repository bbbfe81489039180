# condflow::compiled: the same library, with its heavy parts built once. Unless it is to be
# installed, it is only built for a target that links it.

set(units instantiate.cpp instantiate_inference.cpp instantiate_reports.cpp)
list(TRANSFORM units PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
add_library(condflow_compiled STATIC ${units})
add_library(condflow::compiled ALIAS condflow_compiled)
set_target_properties(condflow_compiled PROPERTIES
  EXPORT_NAME compiled POSITION_INDEPENDENT_CODE ON CXX_SCAN_FOR_MODULES OFF)
if(CONDFLOW_PYTHON OR NOT (CONDFLOW_INSTALL AND CONDFLOW_PROGRAMS))
  set_target_properties(condflow_compiled PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
target_link_libraries(condflow_compiled PUBLIC condflow)

target_compile_definitions(condflow_compiled
  PUBLIC CONDFLOW_EXTERN_TEMPLATES
  # Matrices pass between it and a program that may be built for another instruction set. Both
  # must allocate and align them in one way. Eigen also counts on that of its copies on the stack.
  PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=64
  # Shows a program the templates, for a feature of its own. One that has none can skip them.
  INTERFACE $<$<NOT:$<BOOL:$<TARGET_PROPERTY:CONDFLOW_DEFAULT_FEATURE_ONLY>>>:CONDFLOW_ANY_FEATURE>)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # Unoptimised it would be useless, so a build without a type gets -O2. Only the flows gain by more.
  target_compile_options(condflow_compiled PRIVATE $<$<CONFIG:>:-O2> -fno-semantic-interposition)
  set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/instantiate_inference.cpp PROPERTIES
    COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
  set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/instantiate_reports.cpp PROPERTIES
    COMPILE_OPTIONS $<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O1>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 15)
  target_compile_options(condflow_compiled PRIVATE "SHELL:-mllvm -openmp-opt-disable")
endif()
