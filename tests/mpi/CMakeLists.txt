# One program, run on 1, 2 and 3 ranks. The timeout turns a hang into a failure.
# Catch2 3 would shuffle the tests, differently on each rank.
condflow_add_program(condflow_tests_mpi
  fit_test.cpp inference_test.cpp session.cpp simulate_test.cpp step_test.cpp)
target_link_libraries(condflow_tests_mpi PRIVATE condflow_catch_main condflow_mpi)
target_compile_definitions(condflow_tests_mpi PRIVATE CATCH_CONFIG_EXTERNAL_INTERFACES)
set_target_properties(condflow_tests_mpi PROPERTIES UNITY_BUILD ON)

foreach(ranks 1 2 3)
  add_test(NAME mpi.${ranks}_ranks
    COMMAND ${condflow_mpirun} ${ranks} $<TARGET_FILE:condflow_tests_mpi> --order decl)
  set_tests_properties(mpi.${ranks}_ranks PROPERTIES
    ENVIRONMENT "${condflow_mpi_environment}" LABELS slow PROCESSORS ${ranks} TIMEOUT 600)
endforeach()
