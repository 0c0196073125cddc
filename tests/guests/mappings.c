/* Maps, protects, moves and drops memory that it has written, so that going back in time has much to undo. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { page = 4096 };

static unsigned long sum(const unsigned char* bytes, size_t size) {
  unsigned long total = 0;
  for (size_t index = 0; index < size; index += 61) total = total * 3 + bytes[index];
  return total;
}

static void scribble(unsigned char* bytes, size_t size, unsigned long seed) {
  for (size_t index = 0; index + 8 <= size; index += 127) {
    seed = seed * 2862933555777941757UL + 3037000493UL;
    if (seed >> 63) *(volatile unsigned long*)(bytes + index) = seed;
  }
}

int main(void) {
  puts("start");
  for (int round = 1; round <= 5; ++round) {
    unsigned char* area = mmap(NULL, 6 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    printf("fresh %lu\n", sum(area, 6 * page));
    scribble(area, 6 * page, round);
    *(volatile unsigned long*)(area + page - 3) = 0x0102030405060708UL * round;
    madvise(area + 2 * page, page, MADV_DONTNEED);
    mmap(area + 4 * page, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    munmap(area + 5 * page, page);
    area = mremap(area, 4 * page, 9 * page, MREMAP_MAYMOVE);
    scribble(area + 7 * page, 2 * page, round + 9);
    mprotect(area, 3 * page, PROT_READ);
    printf("moved %lu\n", sum(area, 9 * page));
    munmap(area, 9 * page);

    unsigned char* heap = sbrk(3 * page);
    scribble(heap, 3 * page, round);
    printf("heap %lu\n", sum(heap, 3 * page));
    memset(heap, 0, 3 * page);
    sbrk(-3 * page);
  }
  return 0;
}
