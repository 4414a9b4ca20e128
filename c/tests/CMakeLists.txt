cmake_minimum_required(VERSION 3.20)
project(tests LANGUAGES CXX)
find_package(thinplate 0.1 REQUIRED)

add_executable(api api.cpp)
target_compile_features(api PRIVATE cxx_std_17)
target_link_libraries(api PRIVATE thinplate::static)
