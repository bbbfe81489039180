# libFuzzer harnesses. They are built only when named, with clang and -DCONDFLOW_SANITIZE=ON:
# see docs/architecture.md.
if(NOT CONDFLOW_SANITIZE OR NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  return()
endif()

# Each compiles the code that it tests afresh, for the sake of the coverage counters.
set(cli ${PROJECT_SOURCE_DIR}/examples/cli)
add_executable(fuzz_table EXCLUDE_FROM_ALL fuzz_table.cpp ${cli}/table/table.cpp)
add_executable(fuzz_reply EXCLUDE_FROM_ALL fuzz_reply.cpp)
add_executable(fuzz_model EXCLUDE_FROM_ALL fuzz_model.cpp)
add_executable(fuzz_prior EXCLUDE_FROM_ALL fuzz_prior.cpp)

foreach(target fuzz_table fuzz_reply fuzz_model fuzz_prior)
  target_include_directories(${target} PRIVATE ${cli})
  target_link_libraries(${target} PRIVATE condflow_options FastFloat::fast_float)
  target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
  target_compile_options(${target} PRIVATE -fsanitize=fuzzer)
  target_link_options(${target} PRIVATE -fsanitize=fuzzer)
endforeach()
