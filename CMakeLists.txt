cmake_minimum_required(VERSION 3.20...4.1)
project(lagrangian LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(all_levels baseline avx2 avx512)
else()
  set(all_levels baseline)
endif()
set(LAGRANGIAN_LEVELS native CACHE STRING
  "Instruction sets to build the core for: native, all, or a list of baseline, avx2 and avx512")
set(flags_avx2 -mavx2 -mfma)
# Eigen's kernels use the full width. The compiler's own loops are mostly too short for it.
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=256)

# `native` is the best level that this machine runs, and a baseline so that any other can import it.
set(levels ${LAGRANGIAN_LEVELS})
if(levels STREQUAL all OR (levels STREQUAL native AND (CMAKE_CROSSCOMPILING OR all_levels STREQUAL baseline)))
  set(levels ${all_levels})
elseif(levels STREQUAL native)
  include(CheckCXXSourceRuns)
  set(levels baseline)
  foreach(level avx2 avx512)
    set(flags ${flags_${level}})
    list(FILTER flags EXCLUDE REGEX "=")
    list(TRANSFORM flags REPLACE "^-m(.+)" "__builtin_cpu_supports(\"\\1\")")
    list(JOIN flags " && " supported)
    check_cxx_source_runs("int main() { return !(${supported}); }" RUNS_${level})
    if(RUNS_${level})
      set(levels baseline ${level})
      set(spare_level baseline)
    endif()
  endforeach()
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
# The Python package cmeel-eigen installs under a prefix of its own.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE cmeel_prefixes)
find_package(Eigen3 CONFIG REQUIRED PATHS ${cmeel_prefixes} ${Python_SITELIB}/cmeel.prefix)

# METIS comes from the Python package cmeel-metis, or else from the system. The package is there
# only while pip builds, so its libraries are installed beside the core.
set(metis_hints ${cmeel_prefixes} ${Python_SITELIB}/cmeel.prefix)
find_path(METIS_INCLUDE metis.h HINTS ${metis_hints} PATH_SUFFIXES include REQUIRED)
find_library(METIS_LIBRARY metis HINTS ${metis_hints} PATH_SUFFIXES lib REQUIRED)
set(metis_libraries ${METIS_LIBRARY})
if(METIS_LIBRARY MATCHES "cmeel\\.prefix")
  find_library(GKLIB_LIBRARY GKlib HINTS ${metis_hints} PATH_SUFFIXES lib REQUIRED)
  list(APPEND metis_libraries ${GKLIB_LIBRARY})
  install(FILES ${metis_libraries} DESTINATION lagrangian/_libraries)
  if(APPLE)
    set(CMAKE_INSTALL_RPATH @loader_path/_libraries)
  else()
    set(CMAKE_INSTALL_RPATH $ORIGIN/_libraries)
    # The core must name GKlib itself, since METIS does not know where to find it.
    list(PREPEND metis_libraries -Wl,--no-as-needed)
  endif()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "bindings/cpu\\.cpp$")

# Each layer is compiled as one unit: most of a file's time would go into the same templates.
option(LAGRANGIAN_UNITY "Compile each layer as one unit, and not only the bindings" ON)
foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR}/cpp OUTPUT_VARIABLE path)
  string(REGEX MATCH "^[^/]+" layer ${path})
  if(LAGRANGIAN_UNITY OR layer STREQUAL bindings)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${layer})
  endif()
endforeach()

# Intel processors from Skylake to Comet Lake decode a loop slowly if its jump crosses 32 bytes.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-Wa,-mbranches-within-32B-boundaries HAS_BRANCH_PADDING)
if(HAS_BRANCH_PADDING)
  add_compile_options(-Wa,-mbranches-within-32B-boundaries)
endif()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu.cpp)
install(TARGETS _cpu DESTINATION lagrangian)

# One module for each level, so that no template compiled for one can run under another.
foreach(level IN LISTS levels)
  set(core _core_${level})
  pybind11_add_module(${core} NO_EXTRAS ${sources})
  set_target_properties(${core} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  target_include_directories(${core} PRIVATE cpp)
  target_include_directories(${core} SYSTEM PRIVATE ${METIS_INCLUDE})
  target_link_libraries(${core} PRIVATE Eigen3::Eigen Threads::Threads ${metis_libraries})
  target_precompile_headers(${core} PRIVATE cpp/core/types.hpp)
  target_compile_definitions(${core} PRIVATE
    LAGRANGIAN_MODULE=${core}
    LAGRANGIAN_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
    EIGEN_DONT_PARALLELIZE
    # Under a memory cap a stack that must grow ends the process, where the heap raises an error.
    # The fixed buffer of a triangular product needs 18 kB with AVX-512.
    EIGEN_STACK_ALLOCATION_LIMIT=20480)
  if(NOT MSVC)
    target_compile_options(${core} PRIVATE ${flags_${level}} -fopenmp-simd -fno-math-errno
      -fno-trapping-math -fvisibility-inlines-hidden -Wall -Wextra
      $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  endif()
  # This machine will never run the spare level, so it is compiled quickly rather than well.
  # Without the further flags, GCC's -O1 makes the kernels ten times slower.
  if(level STREQUAL "${spare_level}")
    target_compile_options(${core} PRIVATE -O1 $<$<CXX_COMPILER_ID:GNU>:-fpeel-loops
      -finline-small-functions -findirect-inlining -fstrict-aliasing -ftree-slp-vectorize>)
  endif()
  install(TARGETS ${core} DESTINATION lagrangian)
endforeach()
