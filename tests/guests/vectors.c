/* Vector loops of every kind, between branches that are hard to predict, with data that passes between scalar and
   vector loads and stores. It prints a hash of each kind's results. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

#include "vector.h"

enum { size = 600 };

struct Data {
  uint32_t words[size], others[size], offsets[size];
  float reals[size], sums[size];
  uint8_t bytes[3 * size];
  uint64_t random, hashes[8];
};

static uint32_t draw(struct Data* data) {
  data->random = data->random * 6364136223846793005 + 1442695040888963407;
  return data->random >> 33;
}

static void note(struct Data* data, int kind, uint64_t value) { data->hashes[kind] = data->hashes[kind] * 31 + value; }

static void arithmetic(struct Data* data, size_t from, size_t count) {
  STRIPS("e32, m2, ta, ma", count) {
    VIN("vle32.v v8, (%0); vle32.v v10, (%1); vfmacc.vf v10, %2, v8; vse32.v v10, (%1)", "r"(data->reals + from + at),
        "r"(data->sums + at), "f"(0.25F));
  }
  float sum;
  SET("e32, m8, tu, mu", count);
  V("vle32.v v8, (%1); vmv.s.x v1, zero; vfredosum.vs v1, v8, v1; vfmv.f.s %0, v1",
    : "=f"(sum)
    : "r"(data->sums)
    : "memory");
  note(data, 0, (uint64_t)sum);
}

static void masks(struct Data* data, size_t from, size_t count) {
  STRIPS("e32, m1, tu, mu", count) {
    size_t set;
    V("vle32.v v2, (%1); vle32.v v3, (%2); vmsltu.vv v0, v2, v3; vadd.vx v2, v2, %3, v0.t; vse32.v v2, (%1), v0.t; "
      "vcpop.m %0, v0",
      : "=r"(set)
      : "r"(data->words + from + at), "r"(data->others + at), "r"(draw(data))
      : "memory");
    if (set % 2 != 0) note(data, 1, data->words[from + at]);
  }
}

static void scattered(struct Data* data, size_t from, size_t count) {
  STRIPS("e32, m4, ta, ma", count / 2) {
    data->words[from + at] ^= draw(data);
    VIN("vle32.v v4, (%0); vluxei32.v v8, (%1), v4; vlse32.v v12, (%1), %2; vxor.vv v8, v8, v12; vsoxei32.v v8, (%3), "
        "v4",
        "r"(data->offsets + from + at), "r"(data->words), "r"(8L), "r"(data->others));
  }
  note(data, 2, data->others[from]);
}

static void segments(struct Data* data, size_t from, size_t count) {
  STRIPS("e8, m1, ta, ma", count) {
    VIN("vlseg3e8.v v4, (%0); vwaddu.vv v8, v4, v5; vnsrl.wi v4, v8, 1; vsaddu.vv v6, v6, v4; vsseg3e8.v v4, (%0)",
        "r"(data->bytes + from + 3 * at));
  }
  note(data, 3, data->bytes[from + 1]);
}

static void permutations(struct Data* data, size_t from, size_t count) {
  uint64_t largest;
  SET("e16, m2, tu, ma", count);
  V("vle16.v v2, (%1); vid.v v4; vrsub.vi v4, v4, 9; vrgather.vv v6, v2, v4; vmslt.vv v1, v2, v6; vcompress.vm v6, v2, "
    "v1;"
    "vslide1down.vx v2, v6, %2; vdivu.vx v2, v2, %2; vredmaxu.vs v1, v2, v4; vmv.x.s %0, v1; vs2r.v v2, (%3); "
    "vl2re16.v v6, (%3)",
    : "=r"(largest)
    : "r"(data->words + from), "r"(from + 1), "r"(data->bytes)
    : "memory");
  note(data, 4, largest);
}

/* The text ends at the last byte before a page that cannot be read. */
static void text_length(struct Data* data, const char* end, size_t count) {
  const char* next = end - 1 - count;
  for (long found = -1; found < 0;) {
    size_t vl;
    SET("e8, m4, ta, ma", -1);
    V("vle8ff.v v8, (%2); csrr %0, vl; vmseq.vi v0, v8, 0; vfirst.m %1, v0",
      : "=&r"(vl), "=&r"(found)
      : "r"(next)
      : "memory");
    next += found < 0 ? (long)vl : found;
  }
  note(data, 5, end - next + count);
}

static char* text_end;

static void* work(void* argument) {
  struct Data* data = argument;
  for (int index = 0; index < size; ++index) {
    data->words[index] = draw(data);
    data->others[index] = draw(data);
    data->offsets[index] = draw(data) % size * 4;
    data->reals[index] = (float)(draw(data) % 1000) / 7;
  }
  for (int round = 0; round < 160; ++round) {
    const size_t from = draw(data) % 200, count = 1 + draw(data) % (round % 2 != 0 ? 20 : 250);
    switch (draw(data) % 6) {
      case 0: arithmetic(data, from, count); break;
      case 1: masks(data, from, count); break;
      case 2: scattered(data, from, count); break;
      case 3: segments(data, from, count); break;
      case 4: permutations(data, from, count); break;
      default: text_length(data, text_end, count);
    }
  }
  return NULL;
}

int main(void) {
  static struct Data data[2] = {{.random = 1}, {.random = 2}};
  char* pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  text_end = pages + 4096;
  mprotect(text_end, 4096, PROT_NONE);
  for (int index = 2; index < 300; ++index) text_end[-index] = 'a';
  work(&data[0]);
  pthread_t thread;
  pthread_create(&thread, NULL, work, &data[1]);
  work(&data[0]);
  pthread_join(thread, NULL);
  for (int kind = 0; kind < 6; ++kind) printf("%d: %lx %lx\n", kind, data[0].hashes[kind], data[1].hashes[kind]);
  return 0;
}
