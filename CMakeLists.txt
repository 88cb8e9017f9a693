cmake_minimum_required(VERSION 3.20)
project(miwf_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# rosidl has installed a Python package of this name, with an empty __init__.py. Our modules join it.
ament_get_python_install_dir(python_dir)
file(GLOB modules CONFIGURE_DEPENDS ${PROJECT_NAME}/[a-z]*.py)
install(FILES ${modules} DESTINATION "${python_dir}/${PROJECT_NAME}")
foreach(part cli estimation examples fitting information models nodes planning plots problem recordings scheduling
             simulation studies)
  install(DIRECTORY ${PROJECT_NAME}/${part} DESTINATION "${python_dir}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE)
endforeach()
install(DIRECTORY config launch ${PROJECT_NAME}/examples DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

foreach(program demo miwf planner scheduler simulator tracker)
  file(GENERATE OUTPUT "programs/${program}" CONTENT
    "#!/usr/bin/env python3\nfrom miwf_ros.cli.start import start\n\nif __name__ == '__main__':\n    raise SystemExit(start(\"${program}\"))\n"
    # With --symlink-install this very file is run.
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${program}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/miwf" DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
