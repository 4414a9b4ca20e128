# cmake -S c/example -B build -DCMAKE_PREFIX_PATH=WHERE_THINPLATE_IS && cmake --build build && build/sculpt
cmake_minimum_required(VERSION 3.20)
project(sculpt LANGUAGES C)
find_package(thinplate 0.1 REQUIRED)

add_executable(sculpt sculpt.c)
target_link_libraries(sculpt PRIVATE thinplate::thinplate)
