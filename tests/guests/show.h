/* Prints what calls come to, so that two runs can be compared line by line. */
#pragma once

#include <errno.h>
#include <stdio.h>

enum { page = 4096 };

/* The result, or the negated error. */
#define SHOW(call)                                             \
  do {                                                         \
    const long shown = (long)(call);                          \
    printf("%s = %ld\n", #call, shown < 0 ? -errno : shown); \
  } while (0)

/* For results that differ between systems, such as addresses. */
#define TRY(call) printf("%s: %d\n", #call, (long)(call) == -1 ? errno : 0)
