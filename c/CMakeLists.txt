# Builds the libraries with cargo, and installs them for find_package(thinplate):
#   cmake -S c -B build && cmake --build build && cmake --install build --prefix SOMEWHERE
cmake_minimum_required(VERSION 3.20)
file(STRINGS ../Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(thinplate VERSION ${version} LANGUAGES C)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

find_program(CARGO cargo REQUIRED HINTS "$ENV{HOME}/.cargo/bin")
set(THINPLATE_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(built "${THINPLATE_TARGET_DIR}/release")
add_custom_target(libraries ALL USES_TERMINAL WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMAND "${CARGO}" build --release --locked --package thinplate-c --target-dir "${THINPLATE_TARGET_DIR}")

set(shared "${CMAKE_SHARED_LIBRARY_PREFIX}thinplate_c${CMAKE_SHARED_LIBRARY_SUFFIX}")
set(static "${CMAKE_STATIC_LIBRARY_PREFIX}thinplate_c${CMAKE_STATIC_LIBRARY_SUFFIX}")
install(PROGRAMS "${built}/${shared}" TYPE LIB)
install(FILES "${built}/${static}" TYPE LIB)
if(MSVC)
    install(FILES "${built}/${shared}.lib" TYPE LIB)
endif()
install(FILES include/thinplate.h TYPE INCLUDE)

set(package "${CMAKE_INSTALL_LIBDIR}/cmake/thinplate")
configure_package_config_file(thinplate-config.cmake.in thinplate-config.cmake INSTALL_DESTINATION "${package}"
    PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
# A program that was written for one release works with every later one.
write_basic_package_version_file(thinplate-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/thinplate-config.cmake" "${PROJECT_BINARY_DIR}/thinplate-config-version.cmake"
    DESTINATION "${package}")
