/* Reads the start of the file `input`, changes the file, and reads it again. Usage: reread write|map|truncate|rename */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { block = 1 << 16, blocks = 4 };

/* It branches on the data, so that a rank which is given other bytes also gets other cycles. */
static void print_sum(int file) {
  static unsigned char bytes[block];
  unsigned sum = 0;
  for (long number = 0; number < blocks; ++number) {
    const long count = pread(file, bytes, block, number * block);
    for (long index = 0; index < count; ++index) {
      for (unsigned rest = bytes[index]; rest & 1; rest >>= 1) sum = sum * 31 + rest;
    }
  }
  printf("%u\n", sum);
}

static int change(const char* way, int file) {
  if (strcmp(way, "write") == 0) return pwrite(file, "changed", 7, block) == 7;
  if (strcmp(way, "truncate") == 0) return truncate("input", block) == 0;
  if (strcmp(way, "rename") == 0) return close(creat("other", 0644)) == 0 && rename("other", "input") == 0;
  char* mapped = mmap(NULL, block, PROT_WRITE, MAP_SHARED, file, block);
  return mapped != MAP_FAILED && munmap(memcpy(mapped, "changed", 7), block) == 0;
}

int main(int count, char** arguments) {
  const int file = open("input", O_RDWR);
  print_sum(file);
  if (count != 2 || !change(arguments[1], file)) return 1;
  print_sum(file);
  return 0;
}
