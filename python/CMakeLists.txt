# The compiled parts of the Python package. The numerical code is one shared library, which both the
# extension module and the command call. Only that is compiled for each instruction set.

set(CONDFLOW_PORTABLE ON)
include(${PROJECT_SOURCE_DIR}/cmake/programs.cmake)
# A matrix may be made by plain code, and used or freed by AVX2 code.
target_compile_definitions(condflow_options INTERFACE EIGEN_MAX_ALIGN_BYTES=32)

# Each side keeps to its own copies of inline functions and constants, since those of Eigen depend
# on the instruction set: the callers export none, and the library binds to itself.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_INSTALL_RPATH $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)

# condflow_add_numerics(<target> <folder> <compiler flag>...)
function(condflow_add_numerics target folder)
  add_library(${target} SHARED
    library/flows.cpp ${PROJECT_SOURCE_DIR}/cmake/instantiate_inference.cpp)
  target_compile_definitions(${target} PUBLIC CONDFLOW_EXTERN_TEMPLATES)
  target_compile_options(${target} PRIVATE -O2 -fno-semantic-interposition ${ARGN})
  target_link_libraries(${target} PUBLIC condflow_options)
  target_link_options(${target} PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME condflow LIBRARY_OUTPUT_DIRECTORY ${folder} CXX_VISIBILITY_PRESET default
    DEFINE_SYMBOL "")
  install(TARGETS ${target} LIBRARY DESTINATION condflow/${folder})
endfunction()

condflow_add_numerics(condflow_numerics .)
if(LINUX AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # glibc's loader looks in this folder first, and only if the CPU has AVX2 and FMA.
  condflow_add_numerics(condflow_numerics_avx2 glibc-hwcaps/x86-64-v3 -mavx2 -mfma)
endif()

# The reports gain nothing from wide registers, so they are compiled once.
add_library(condflow_reports STATIC ${PROJECT_SOURCE_DIR}/cmake/instantiate_reports.cpp)
target_compile_options(condflow_reports PRIVATE -O1)
target_link_libraries(condflow_reports PUBLIC condflow_numerics)
set_target_properties(condflow_reports PROPERTIES POSITION_INDEPENDENT_CODE ON)

# In place of the one in programs.cmake, which links the static library.
function(condflow_add_program target)
  add_executable(${target} ${ARGN})
  target_link_libraries(${target} PRIVATE condflow_reports)
endfunction()
add_subdirectory(${PROJECT_SOURCE_DIR}/examples/cli cli)
install(TARGETS condflow_cli RUNTIME DESTINATION condflow)

include(nanobind.cmake)
nanobind_add_module(_core NOMINSIZE NB_SUPPRESS_WARNINGS bindings/module.cpp)
target_compile_definitions(_core PRIVATE CONDFLOW_VERSION="${PROJECT_VERSION}")
target_include_directories(_core PRIVATE library)
target_compile_options(_core PRIVATE -O1)
target_link_libraries(_core PRIVATE condflow_reports)
install(TARGETS _core LIBRARY DESTINATION condflow)
