# A user's project. It fetches the library if given a REPOSITORY, and else finds it.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(condflow GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${COMMIT})
  FetchContent_MakeAvailable(condflow)
else()
  find_package(condflow 1.0 REQUIRED)
endif()

if(COMPILED)
  add_executable(program compiled.cpp)
  target_link_libraries(program PRIVATE condflow::compiled)
else()
  add_executable(program main.cpp)
  target_link_libraries(program PRIVATE condflow::condflow)
endif()
