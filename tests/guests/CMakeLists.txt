# Small RISC-V programs for the tests to run.
find_program(GUEST_CC riscv64-linux-gnu-gcc REQUIRED)

execute_process(COMMAND ${GUEST_CC} -print-file-name=ld-linux-riscv64-lp64d.so.1
  OUTPUT_VARIABLE dynamic_linker OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
get_filename_component(sysroot ${dynamic_linker}/../.. ABSOLUTE)
set(guest_sysroot ${sysroot} PARENT_SCOPE)

add_custom_target(test_guests)
function(add_program compiler name source)
  add_custom_command(OUTPUT ${name}
    COMMAND ${compiler} -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -I${PROJECT_SOURCE_DIR}/include ${ARGN}
      ${CMAKE_CURRENT_SOURCE_DIR}/${source} -lm -o ${name}
    DEPENDS ${source} show.h vector.h ${PROJECT_SOURCE_DIR}/include/tdsim/roi.h ${PROJECT_SOURCE_DIR}/include/tdsim/loop_timer.h)
  add_custom_target(guest_${name} DEPENDS ${name})
  add_dependencies(test_guests guest_${name})
endfunction()

foreach(name algorithms beyond_qemu chores clocks confined descriptors ending faults file_maps files frames greet identity
    locks m5 mappings marked parallel paths patterns pool reread rewrite scatter signals threads timers
    vectors vector_kernel vector_visits walks)
  add_program(${GUEST_CC} ${name} ${name}.c -static)
endforeach()
find_program(GUEST_CLANG clang-19)
find_program(GUEST_LLD ld.lld-19)
if(GUEST_CLANG AND GUEST_LLD)
  add_program(${GUEST_CLANG} loops_rva23 ../../benchmarks/guests/rva23/loops.c --target=riscv64-linux-gnu -march=rva23u64 -O3
    -menable-experimental-extensions
    -static --ld-path=${GUEST_LLD})
endif()
add_program(${GUEST_CC} demands demands.c -static -Wl,--no-warnings)
add_program(${GUEST_CC} private private.c -static -fipa-cp-clone)
add_program(${GUEST_CC} phases ../../benchmarks/guests/phases.c -static)
add_program(${GUEST_CC} phases_openmp ../../benchmarks/guests/phases.c -fopenmp -static -Wl,--no-warnings)
add_program(${GUEST_CC} greet_pie greet.c -fPIE -pie)
add_program(${GUEST_CC} greet_dynamic greet.c -no-pie)
add_program(${GUEST_CC} marked_plain marked.c -static -DTDSIM_NO_ROI)
add_program(${GUEST_CC} openmp openmp.c -fopenmp)
add_program(${GUEST_CC} tasks ../../benchmarks/guests/tasks.c -fopenmp -static -Wl,--no-warnings)
add_program(${GUEST_CC} tasks_dynamic ../../benchmarks/guests/tasks.c -fopenmp)
add_program(${GUEST_CC} frames_openmp frames.c -fopenmp)
add_program(${GUEST_CC} frames_stripped frames.c -static -s)
add_program(${GUEST_CC} frames.so frames.c -shared -fPIC)
add_program(${GUEST_CC} frames_shared plugin.c -DSTEP=1 -Wl,--no-as-needed ${CMAKE_CURRENT_BINARY_DIR}/frames.so)
add_dependencies(guest_frames_shared guest_frames.so)
add_program(${CMAKE_CXX_COMPILER} frames_on_host frames.c -x c)
add_program(${GUEST_CC} visits visits.c -static ${CMAKE_CURRENT_SOURCE_DIR}/kernels.c)
add_program(${GUEST_CC} kernels.so kernels.c -shared -fPIC)
add_program(${GUEST_CC} visits_shared visits.c -Wl,--no-as-needed ${CMAKE_CURRENT_BINARY_DIR}/kernels.so)
add_dependencies(guest_visits_shared guest_kernels.so)
add_program(${GUEST_CC} plugins plugins.c)
foreach(step 3 5)
  add_program(${GUEST_CC} plugins_${step}.so plugin.c -shared -fPIC -DSTEP=${step})
endforeach()
add_program(${CMAKE_CXX_COMPILER} beyond_qemu_on_host beyond_qemu.c -x c)
