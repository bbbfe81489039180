# `condflow check` as users run it. The tests in a browser skip themselves without Chromium.
find_package(Python3 3.10 COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  return()  # The command's other tests have warned of it.
endif()

set(environment CONDFLOW=$<TARGET_FILE:condflow_cli> PYTHONDONTWRITEBYTECODE=1
  PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli)
foreach(suite verdict page)
  add_test(NAME check.${suite} COMMAND Python3::Interpreter -m unittest test_${suite}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(check.${suite} PROPERTIES ENVIRONMENT "${environment}")
endforeach()
set_tests_properties(check.page PROPERTIES LABELS slow)
