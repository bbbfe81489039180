# condflow_require(<package>...) finds each package, or else fetches the headers of a pinned release.
# Without a network, name an unpacked release: -DFETCHCONTENT_SOURCE_DIR_<PACKAGE>=<folder>.

include(FetchContent)

function(condflow_require)
  set(github https://github.com)
  # The target, the oldest version of each line that works, the headers' folder in the release, its
  # URL and its hash.
  set(Eigen3 Eigen3::Eigen 3.4,5 .
    https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.gz
    SHA256=8586084f71f9bde545ee7fa6d00288b264a2b7ac3607b974e54d13e7162c1c72)
  set(Boost Boost::headers 1.74 .
    https://archives.boost.io/release/1.74.0/source/boost_1_74_0.tar.bz2
    SHA256=83bfc1507731a0906e387fc28b7ef5417d591429e51e788417fe9ff025e116b1)
  set(CLI11 CLI11::CLI11 2.1 include
    ${github}/CLIUtils/CLI11/archive/refs/tags/v2.1.2.tar.gz
    SHA256=26291377e892ba0e5b4972cdfd4a2ab3bf53af8dac1f4ea8fe0d1376b625c8cb)
  set(FastFloat FastFloat::fast_float any include
    ${github}/fastfloat/fast_float/archive/refs/tags/v3.9.0.tar.gz
    MD5=5656b0d8b150a3b157cfb092d214f6ea)
  set(nlohmann_json nlohmann_json::nlohmann_json 3.11 include
    ${github}/nlohmann/json/releases/download/v3.11.2/json.tar.xz
    SHA256=8c4b26bf4b422252e13f332bc5e388ec0ab5c3443d24399acb675e68278d341f)
  set(Catch2 Catch2::Catch2 3,2.13 single_include
    ${github}/catchorg/Catch2/archive/refs/tags/v2.13.10.tar.gz
    SHA256=d54a712b7b1d7708bc7a819a8e6e47b2fde9536f487b89ccbca295072a7d9943)

  foreach(package IN LISTS ARGN)
    condflow_find_or_fetch(${package} ${${package}})
  endforeach()
endfunction()

function(condflow_find_or_fetch package target versions headers url hash)
  if(TARGET ${target})
    return()
  endif()
  string(REPLACE , ";" versions ${versions})
  # Where the user points comes before the system, whichever line each holds.
  set(named ${${package}_DIR})
  foreach(places "NO_CMAKE_SYSTEM_PATH;NO_SYSTEM_ENVIRONMENT_PATH" "")
    foreach(version IN LISTS versions)
      if(version STREQUAL "any")
        unset(version)
      endif()
      find_package(${package} ${version} CONFIG QUIET HINTS ${named} ${places})
      if(TARGET ${target})
        set_property(GLOBAL PROPERTY condflow_line_of_${package} ${version})
        return()
      endif()
    endforeach()
  endforeach()

  message(STATUS "${package} is not installed: using ${url}")
  # SOURCE_SUBDIR names no folder, so the release's own CMake project, tests and all, stays out.
  FetchContent_Declare(${package} URL ${url} URL_HASH ${hash} SOURCE_SUBDIR headers-only)
  FetchContent_MakeAvailable(${package})
  FetchContent_GetProperties(${package} SOURCE_DIR release)
  add_library(${target} INTERFACE IMPORTED)
  target_include_directories(${target} INTERFACE ${release}/${headers})
  set_property(GLOBAL PROPERTY condflow_fetched_${package} ${release})
endfunction()
