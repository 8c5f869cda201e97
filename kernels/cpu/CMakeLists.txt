add_library(awe_cpu_kernels STATIC kernel_table.cpp unpacked/exact_sum.cpp ../floating/single_entries.cpp)
target_link_libraries(awe_cpu_kernels PRIVATE awe_plan)
# kernel_table.cpp is an object file by itself, so that tests/emulated can link another table in its place.
set_source_files_properties(kernel_table.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The unpacked kernels are unrolled and vectorised by hand, so -O3 would only add to their long compilation.
set_source_files_properties(unpacked/kernel.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2> SKIP_UNITY_BUILD_INCLUSION ON)

# Adds the micro-kernels in isa/NAME.cpp, compiled with the flags that follow the name. Loops are aligned, since an
# inner loop's position in a cache line changes its speed by a tenth. GCC is also kept from regrouping the sums of a
# register tile and from computing all its products before adding any, which would spill registers.
function(add_multiply name)
  set(in_order "$<$<CXX_COMPILER_ID:GNU>:-fno-tree-reassoc;-fno-tree-ter>")
  target_sources(awe_cpu_kernels PRIVATE isa/${name}.cpp)
  set_source_files_properties(isa/${name}.cpp PROPERTIES COMPILE_OPTIONS "-falign-loops=64;${in_order};${ARGN}" SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

# Compiles the packing, the epilogues and the FP64, vector and matvec kernels for one vector width. An optional third argument
# lists the target's features, separated by commas. Contraction into FMAs changes no result of stages.cpp: its
# floating-point operations are exact, or have error bounds that hold either way.
function(add_stages name vector_bytes)
  add_library(awe_stages_${name} OBJECT stages.cpp)
  target_link_libraries(awe_stages_${name} PRIVATE awe_plan)
  target_compile_options(awe_stages_${name} PRIVATE -ffp-contract=fast -fno-trapping-math -fno-math-errno -Wno-psabi)
  target_compile_definitions(awe_stages_${name} PRIVATE AWE_STAGES_TABLE=k${name}Stages AWE_STAGES_VECTOR_BYTES=${vector_bytes}
    AWE_FP64_TABLE=k${name}Fp64 AWE_VECTOR_TABLE=k${name}Vectors AWE_UNPACKED_TABLE=k${name}Unpacked)
  if(ARGN)
    target_compile_definitions(awe_stages_${name} PRIVATE AWE_STAGES_TARGET="${ARGN}")
  endif()
  target_sources(awe_cpu_kernels PRIVATE $<TARGET_OBJECTS:awe_stages_${name}>)

  # The exact dot, FP64, unpacked and vector kernels rely on every operation being rounded as written, so contraction is off.
  add_library(awe_fp64_${name} OBJECT exact_dot/kernel.cpp fp64/kernel.cpp unpacked/kernel.cpp vector_kernel.cpp)
  target_link_libraries(awe_fp64_${name} PRIVATE awe_plan)
  string(REPLACE "," ";" flags "${ARGN}")
  list(TRANSFORM flags PREPEND -m)
  target_compile_options(awe_fp64_${name} PRIVATE ${flags} -ffp-contract=off -fno-trapping-math -fno-math-errno -falign-loops=64)
  target_compile_definitions(awe_fp64_${name} PRIVATE AWE_FP64_TABLE=k${name}Fp64 AWE_FP64_NAMESPACE=Fp64${name}
    AWE_STAGES_TABLE=k${name}Stages AWE_VECTOR_TABLE=k${name}Vectors AWE_UNPACKED_TABLE=k${name}Unpacked)
  target_sources(awe_cpu_kernels PRIVATE $<TARGET_OBJECTS:awe_fp64_${name}>)

  add_library(awe_matvec_${name} OBJECT matvec/kernel.cpp)
  target_link_libraries(awe_matvec_${name} PRIVATE awe_plan)
  target_compile_options(awe_matvec_${name} PRIVATE ${flags} -falign-loops=64)
  foreach(target awe_stages_${name} awe_fp64_${name})
    target_compile_definitions(${target} PRIVATE AWE_EXACT_DOT_TABLE=k${name}ExactDot)
  endforeach()
  foreach(target awe_stages_${name} awe_matvec_${name})
    target_compile_definitions(${target} PRIVATE AWE_MATVEC_TABLE=k${name}Matvec)
  endforeach()
  target_sources(awe_cpu_kernels PRIVATE $<TARGET_OBJECTS:awe_matvec_${name}>)
endfunction()

add_stages(Baseline 16)
add_multiply(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_stages(Avx2 32 "avx2,fma,f16c,bmi2")
  add_stages(Avx512 64 "avx512bw,avx512dq,avx512vl,fma,f16c,bmi2")
  add_multiply(avx2 -mavx2)
  add_multiply(avx_vnni -mavx2 -mavxvnni)
  add_multiply(avx512 -mavx512bw)
  add_multiply(avx512_vnni -mavx512bw -mavx512vnni)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_multiply(neon_dot -march=armv8.2-a+dotprod)
  add_multiply(neon_i8mm -march=armv8.2-a+i8mm)
endif()
