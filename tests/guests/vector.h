/* Vector instructions in inline assembly, so that a compiler that knows none can build the tests. Such a compiler leaves the
   vector registers alone, so they keep their values from one statement to the next. */
#pragma once

#include <stddef.h>

#define V(text, ...) __asm__ volatile(".option push\n.option arch, +v\n" text "\n.option pop" __VA_ARGS__)
/* For a statement whose operands are all inputs. */
#define VIN(text, ...) V(text, : : __VA_ARGS__ : "memory")

/* Sets vl and vtype, and gives vl. */
#define SET(type, wanted)                                               \
  ({                                                                    \
    size_t granted;                                                     \
    V("vsetvli %0, %1, " type, : "=r"(granted) : "r"((size_t)(wanted))); \
    granted;                                                            \
  })

/* Goes through `count` elements in strips. The body has the first index in `at`, and vl in `vl`. */
#define STRIPS(type, count) for (size_t at = 0, vl; at < (count) && (vl = SET(type, (count)-at), 1); at += vl)
