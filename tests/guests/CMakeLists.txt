# Small RISC-V programs for the tests to run.
find_program(GUEST_CC riscv64-linux-gnu-gcc REQUIRED)

execute_process(COMMAND ${GUEST_CC} -print-file-name=ld-linux-riscv64-lp64d.so.1
  OUTPUT_VARIABLE dynamic_linker OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
get_filename_component(sysroot ${dynamic_linker}/../.. ABSOLUTE)
set(guest_sysroot ${sysroot} PARENT_SCOPE)

add_custom_target(test_guests)
function(add_guest name source)
  add_custom_command(OUTPUT ${name}
    COMMAND ${GUEST_CC} -O2 -Wall -Wextra -Werror -D_GNU_SOURCE ${ARGN} ${CMAKE_CURRENT_SOURCE_DIR}/${source} -lm -o ${name}
    DEPENDS ${source})
  add_custom_target(guest_${name} DEPENDS ${name})
  add_dependencies(test_guests guest_${name})
endfunction()

foreach(name algorithms ending files greet identity mappings rewrite signals threads)
  add_guest(${name} ${name}.c -static)
endforeach()
add_guest(greet_pie greet.c -fPIE -pie)
add_guest(greet_dynamic greet.c -no-pie)
