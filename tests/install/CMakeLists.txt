cmake_minimum_required(VERSION 3.16)
project(client C)

find_package(subres 99 QUIET)
if(subres_FOUND)
  message(FATAL_ERROR "subres ${subres_VERSION} passed for version 99")
endif()
find_package(subres 0.1 REQUIRED)

add_executable(shared-client client.c)
target_link_libraries(shared-client subres::subres)
add_executable(static-client client.c)
target_link_libraries(static-client subres::static)
if(MINGW)
  # Otherwise 32-bit unwinding needs the DLL of mingw's threads.
  target_link_options(static-client PRIVATE -static)
endif()

# The build script checks its size.
if(NOT CMAKE_CROSSCOMPILING)
  add_executable(uploader ../../examples/uploader.c)
  target_link_libraries(uploader subres::static vulkan)
  target_compile_options(uploader PRIVATE -O2)
  target_link_options(uploader PRIVATE -s)
endif()
