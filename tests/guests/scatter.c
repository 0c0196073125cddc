// Updates bytes and words all over 48 MiB, with branches that depend on them, and now and then maps a part anew.
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

enum { size = 48 << 20, part = 1 << 20 };

int main(void) {
  uint8_t* const bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  uint64_t* const words = (uint64_t*)bytes;
  for (size_t index = 0; index < size / 8; index += 400) words[index] = index * 0x9e3779b97f4a7c15U;
  uint64_t state = 1;
  uint64_t sum = 0;
  for (int round = 1; round <= 40000; ++round) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    const size_t index = (state >> 24) % (size / 8 / 400) * 400;
    if (words[index] >> 40 & 1) {
      sum += words[words[index] % (size / 8)];
    } else {
      bytes[8 * index + state % 7] += (uint8_t)(state >> 50);
    }
    if (round % 3000 == 0) {
      mmap(bytes + (state >> 30) % (size / part) * part, part, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    }
  }
  printf("%lx\n", sum);
  return munmap(bytes, size);
}
