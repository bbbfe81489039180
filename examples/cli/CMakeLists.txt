# The table reader needs neither Eigen nor the flow, so its tests and fuzzer build quickly.
add_library(condflow_table STATIC table/table.cpp)
target_include_directories(condflow_table PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(condflow_table PUBLIC condflow_options FastFloat::fast_float)

# Likewise what depends on the operating system. It uses only the headers of Boost.Process.
set(system $<IF:$<PLATFORM_ID:Windows>,windows,posix>)
add_library(condflow_system STATIC system/${system}.cpp system/${system}_shell.cpp)
target_include_directories(condflow_system PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(condflow_system PUBLIC condflow_options)
# An old Boost.Asio would otherwise use std::result_of, which libc++ drops in C++20.
target_compile_definitions(condflow_system PRIVATE BOOST_ASIO_HAS_STD_INVOKE_RESULT)

file(GLOB commands CONFIGURE_DEPENDS check/*.cpp fit/*.cpp query/*.cpp)
list(APPEND commands infer/infer_command.cpp)
condflow_add_program(condflow_cli main.cpp ${commands})
target_link_libraries(condflow_cli PRIVATE
  condflow_system condflow_table CLI11::CLI11 nlohmann_json::nlohmann_json $<TARGET_NAME_IF_EXISTS:condflow_mpi>)
set_target_properties(condflow_cli PROPERTIES
  OUTPUT_NAME condflow UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# The work is done in condflow_compiled. What is left compiles in half the time so.
target_compile_options(condflow_cli PRIVATE $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-O1>)
target_compile_options(condflow_system PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

# CLI11 is slow to optimise, and runs once.
set_source_files_properties(main.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>
  COMPILE_DEFINITIONS CONDFLOW_VERSION="${PROJECT_VERSION}")
