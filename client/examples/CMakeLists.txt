cmake_minimum_required(VERSION 3.25)
project(RepriseExample LANGUAGES CXX)

find_package(Reprise REQUIRED)

add_executable(ask_twice ask_twice.cc)
target_link_libraries(ask_twice PRIVATE Reprise::client)
