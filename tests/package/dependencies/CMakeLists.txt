# Takes every dependency from a local copy of its release. Each copy holds one header that no
# installed package has, so the program compiles only if the copies are what it was given.
cmake_minimum_required(VERSION 3.25)
project(dependencies LANGUAGES CXX)

set(packages Eigen3 Boost CLI11 FastFloat nlohmann_json Catch2)
include(${CHECKOUT}/cmake/dependencies.cmake)
condflow_require(${packages})

list(TRANSFORM packages REPLACE ".+" "#include <local_copy_of_\\0.hpp>" OUTPUT_VARIABLE lines)
list(JOIN lines "\n" includes)
file(CONFIGURE OUTPUT main.cpp CONTENT "${includes}\nint main() {}\n")
add_executable(program ${PROJECT_BINARY_DIR}/main.cpp)
target_link_libraries(program PRIVATE Eigen3::Eigen Boost::headers CLI11::CLI11
  FastFloat::fast_float nlohmann_json::nlohmann_json Catch2::Catch2)
