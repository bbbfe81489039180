#!/usr/bin/env bash
# usage: try.sh WAY CHECKOUT BUILD_FOLDER
# Builds and runs a user's project in a temporary folder, with the library obtained in one WAY.
set -euo pipefail
way=$1 checkout=$2 build=$3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset CXXFLAGS CMAKE_BUILD_TYPE # so that any flag on the user's command line came from the library

# run_project NAME CMAKE_OPTION...
run_project() {
  cp -r "$checkout/tests/package/$1" project
  cmake -S project -B user -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "${@:2}"
  cmake --build user
  user/program
}

# expect_flags PATTERN: nothing but include folders, the standard and PATTERN reaches the user.
expect_flags() {
  local flags
  flags=$(grep '"command".*/program[.]dir/' user/compile_commands.json | grep -o ' -[^ ]*')
  if grep -Ev "^ (-I.*|-isystem|-std=.*|-o|-c|-DBOOST_ALL_NO_LIB|$1)\$" <<< "$flags"; then
    echo "These flags leaked into the user's build." >&2
    return 1
  fi
}

# The prefix is moved first, as an unpacked archive may land anywhere.
use_prefix() {
  mv "$1" moved
  moved/bin/condflow --help | grep -q sample
  run_project consumer -DCMAKE_PREFIX_PATH="$scratch/moved" "${@:2}"
  grep -q "condflow_DIR:PATH=$scratch/moved/" user/CMakeCache.txt
}

# local_release PACKAGE SUBFOLDER HEADER_FOLDER...: lays out the installed headers as the pinned
# release has them, with one header more, and adds the options that make CMake use this copy.
release_options=()
local_release() {
  local variable=$1_HEADERS copy=$scratch/releases/$1 name
  local installed=${!variable%%:*}
  mkdir -p "$copy/$2"
  for name in "${@:3}"; do ln -s "$installed/$name" "$copy/$2/$name"; done
  touch "$copy/$2/local_copy_of_$1.hpp"
  release_options+=("-DCMAKE_DISABLE_FIND_PACKAGE_$1=ON" "-DFETCHCONTENT_SOURCE_DIR_${1^^}=$copy")
}

# expect_refusal PATTERN CMAKE_OPTION...: the user's project does not configure, and says PATTERN.
expect_refusal() {
  if cmake -S "$checkout/tests/package/consumer" -B refused --fresh "${@:2}" > log 2>&1; then
    echo "This should have been refused: ${*:2}" >&2
    return 1
  fi
  grep "$1" log || { cat log && false; }
}

case $way in
  install)
    cmake --install "$build" --prefix prefix > /dev/null
    use_prefix prefix -DCOMPILED=ON
    expect_flags '-fopenmp.*|-pthread|-DCONDFLOW_.*|-DEIGEN_MAX_.*ALIGN_BYTES=64'
    ;;
  mismatch)
    cmake --install "$build" --prefix prefix > /dev/null
    mkdir -p other/Eigen
    printf '#define EIGEN_%s_VERSION %s\n' WORLD 3 MAJOR 5 MINOR 99 PATCH 1 > other/Eigen/Version
    cat > setup.cmake << END
add_library(Eigen3::Eigen INTERFACE IMPORTED)
target_include_directories(Eigen3::Eigen INTERFACE $scratch/other)
END
    found=(-DCMAKE_PREFIX_PATH="$scratch/prefix" -DCMAKE_PROJECT_INCLUDE="$scratch/setup.cmake")
    cmake -S "$checkout/tests/package/consumer" -B headers_alone "${found[@]}"
    # A copy that brings its own Eigen does not link the user's.
    if [ ! -d prefix/include/condflow-dependencies/Eigen ]; then
      expect_refusal 'cannot be linked with Eigen 5[.]99[.]1' "${found[@]}" -DCOMPILED=ON
    fi
    echo 'set(CMAKE_SIZEOF_VOID_P 2)' > setup.cmake
    expect_refusal 'version: .*bit)' "${found[@]}" -DCOMPILED=ON
    ;;
  cpack)
    cpack --config "$build/CPackConfig.cmake" -B archive
    mkdir unpacked
    tar -xf archive/condflow-*.tar.gz -C unpacked --strip-components 1
    use_prefix unpacked -DCONDFLOW_OPENMP=OFF
    expect_flags -c
    ;;
  fetch_content)
    git init -q repository
    cp -r "$checkout"/{CMakeLists.txt,cmake,include} repository
    git -C repository add .
    git -C repository -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false \
      commit -qm release
    local_release Eigen3 . Eigen unsupported
    local_release Boost . boost
    run_project consumer -DREPOSITORY="file://$scratch/repository" \
      -DCOMMIT="$(git -C repository rev-parse HEAD)" "${release_options[@]}"
    expect_flags '-fopenmp.*|-pthread'
    ;;
  fetched_dependencies)
    local_release Eigen3 . Eigen unsupported
    local_release Boost . boost
    local_release CLI11 include CLI
    local_release FastFloat include fast_float
    local_release nlohmann_json include nlohmann
    local_release Catch2 single_include catch2
    run_project dependencies -DCHECKOUT="$checkout" "${release_options[@]}"
    ;;
  *) echo "unknown way: $way" >&2 && exit 2 ;;
esac
