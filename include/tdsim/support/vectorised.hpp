// An attribute for a function that gains from the host's newer instructions. It is compiled once for each generation
// of x86-64, and the loader chooses. Such a function must give the same bits in each, so it may use only integers.
#pragma once

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define TDSIM_VECTORISED gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")
#else
#define TDSIM_VECTORISED gnu::noinline
#endif
