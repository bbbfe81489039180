# Each way of getting the library, tried from a folder outside the checkout.

# The folders that hold the installed headers, from which local copies of the releases are made.
set(packages Eigen3 Boost CLI11 FastFloat nlohmann_json Catch2)
set(targets Eigen3::Eigen Boost::headers CLI11::CLI11 FastFloat::fast_float
  nlohmann_json::nlohmann_json Catch2::Catch2)
set(header_folders "")
foreach(package target IN ZIP_LISTS packages targets)
  list(APPEND header_folders
    "${package}_HEADERS=$<JOIN:$<TARGET_PROPERTY:${target},INTERFACE_INCLUDE_DIRECTORIES>,:>")
endforeach()

foreach(way install mismatch cpack fetch_content fetched_dependencies)
  add_test(NAME package.${way}
    COMMAND ${CMAKE_COMMAND} -E env CXX=${CMAKE_CXX_COMPILER} ${header_folders}
            bash ${CMAKE_CURRENT_SOURCE_DIR}/try.sh ${way} ${PROJECT_SOURCE_DIR}
            ${PROJECT_BINARY_DIR})
endforeach()
set_tests_properties(package.install package.mismatch package.cpack PROPERTIES
  RESOURCE_LOCK build_tree)
