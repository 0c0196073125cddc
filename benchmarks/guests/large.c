// Four kernels that wait for memory, each on 1 GiB or more of data.
//
//   large search MILLIONS   so many binary searches of a sorted array, which is only read
//   large join MILLIONS     so many keys counted in a hash table with linear probing
//   large graph MILLIONS    a breadth-first search, until it has visited so many vertices of a random graph
//   large triad TIMES       the triad of STREAM, so often
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { words_in_gibibyte = 1 << 27 };

static uint64_t state = 1;

static uint64_t draw(void) {
  state = state * 6364136223846793005U + 1442695040888963407U;
  return state >> 24;
}

static void* allocate(size_t count, size_t size) {
  void* memory = calloc(count, size);
  if (memory == NULL) exit(1);
  return memory;
}

struct Record {
  uint64_t key;
  uint64_t value;
  uint64_t payload[6];
};

static uint64_t search(size_t searches) {
  const size_t count = words_in_gibibyte / 8;
  struct Record* records = allocate(count, sizeof *records);
  for (size_t index = 0; index < count; ++index) {
    records[index].key = 3 * index;
    records[index].value = index;
  }
  uint64_t sum = 0;
  while (searches-- > 0) {
    const uint64_t key = draw() % (3 * count);
    size_t low = 0;
    for (size_t high = count; high - low > 1;) {
      const size_t middle = (low + high) / 2;
      if (records[middle].key <= key) {
        low = middle;
      } else {
        high = middle;
      }
    }
    sum += records[low].value;
  }
  return sum;
}

static uint64_t join(size_t keys) {
  const size_t slots = words_in_gibibyte / 2;
  uint64_t(*table)[2] = allocate(slots, sizeof *table);
  uint64_t distinct = 0;
  while (keys-- > 0) {
    const uint64_t key = 1 + draw() % (slots / 2);
    size_t slot = (key * 0x9e3779b97f4a7c15U >> 20) % slots;
    while (table[slot][0] != 0 && table[slot][0] != key) slot = (slot + 1) % slots;
    table[slot][0] = key;
    distinct += table[slot][1]++ == 0;
  }
  return distinct;
}

struct Vertex {
  uint32_t neighbours[4];
  uint64_t depth;
  uint64_t payload[5];
};

static uint64_t graph(size_t visits) {
  const size_t count = words_in_gibibyte / 8;
  struct Vertex* vertices = allocate(count, sizeof *vertices);
  uint32_t* queue = allocate(count, sizeof *queue);
  for (size_t index = 0; index < count; ++index) {
    const uint64_t bits = draw();
    for (int edge = 0; edge < 4; ++edge) vertices[index].neighbours[edge] = (bits >> 5 * edge) % count;
  }
  uint64_t sum = 0;
  vertices[0].depth = 1;
  for (size_t head = 0, tail = 1; head < tail && head < visits; ++head) {
    const struct Vertex* vertex = &vertices[queue[head]];
    sum += vertex->depth;
    for (int edge = 0; edge < 4; ++edge) {
      const uint32_t next = vertex->neighbours[edge];
      if (vertices[next].depth != 0) continue;
      vertices[next].depth = vertex->depth + 1;
      queue[tail++] = next;
    }
  }
  return sum;
}

static uint64_t triad(size_t times) {
  const size_t count = words_in_gibibyte / 3 + 1;
  double* a = allocate(count, sizeof *a);
  double* b = allocate(count, sizeof *b);
  double* c = allocate(count, sizeof *c);
  for (size_t index = 0; index < count; ++index) {
    b[index] = 1;
    c[index] = 2;
  }
  while (times-- > 0) {
    for (size_t index = 0; index < count; ++index) a[index] = b[index] + 3 * c[index];
    double* const oldest = c;
    c = b;
    b = a;
    a = oldest;
  }
  return (uint64_t)b[count / 2];
}

int main(int count, char** arguments) {
  const char* kernel = count > 1 ? arguments[1] : "";
  const size_t number = count > 2 ? strtoul(arguments[2], NULL, 10) : 1;
  uint64_t sum = 0;
  if (strcmp(kernel, "search") == 0) sum = search(number * 1000000);
  if (strcmp(kernel, "join") == 0) sum = join(number * 1000000);
  if (strcmp(kernel, "graph") == 0) sum = graph(number * 1000000);
  if (strcmp(kernel, "triad") == 0) sum = triad(number);
  printf("%lx\n", sum);
  return 0;
}
