# Each example takes an output folder. Some take --quick too, which the tests use.
set(banana_arguments --quick)
set(epidemic_arguments --quick)
set(learning_arguments --quick)
set(lotka_volterra_arguments --quick)
set(lynx_hare_arguments --quick)
set(reaction_times_arguments --quick)

foreach(example quickstart lynx_hare reaction_times learning epidemic banana lotka_volterra
    custom_feature)
  file(GLOB sources CONFIGURE_DEPENDS ${example}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  condflow_add_program(${example} ${sources})
  target_include_directories(${example} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  set_target_properties(${example} PROPERTIES UNITY_BUILD ON)
  if(example MATCHES "banana|lotka_volterra|custom_feature")
    set_target_properties(${example} PROPERTIES CONDFLOW_DEFAULT_FEATURE_ONLY OFF)
  endif()
  set(output ${CMAKE_CURRENT_BINARY_DIR}/output/${example})
  file(MAKE_DIRECTORY ${output})
  add_test(NAME example.${example} COMMAND ${example} ${output} ${${example}_arguments})
  set_tests_properties(example.${example} PROPERTIES LABELS slow)
endforeach()

if(TARGET learning)
  target_compile_definitions(learning PRIVATE LEARNING_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/learning")
endif()

if(TARGET reaction_times)
  target_compile_definitions(reaction_times PRIVATE
    REACTION_TIMES_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/reaction_times")
endif()

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/cli/CMakeLists.txt)
  add_subdirectory(cli)
  add_custom_target(condflow_demo)  # make would build two named targets one after the other
  add_dependencies(condflow_demo quickstart condflow_cli)
endif()
