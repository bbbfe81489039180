# Built on request, by `--target condflow_benchmarks`, and never run as tests.
add_custom_target(condflow_benchmarks)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  if(name MATCHES "mpi" AND NOT CONDFLOW_MPI)
    continue()
  endif()
  condflow_add_program(${name} EXCLUDE_FROM_ALL ${source})
  if(name MATCHES "mpi")
    target_link_libraries(${name} PRIVATE condflow_mpi)
  endif()
  add_dependencies(condflow_benchmarks ${name})
endforeach()

# The file that compile_time.py times, listed so that clang-tidy sees it.
condflow_add_program(user_file EXCLUDE_FROM_ALL ../package/consumer/main.cpp)
