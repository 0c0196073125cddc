// Uses much memory, or moves much data, and does little else.
//
//   hog touch MEBIBYTES MILLIONS   fills so much memory, and then updates so many words of it at random
//   hog rewrite MEBIBYTES TIMES    fills so much memory with random bytes, and then three pages of it anew so often
//   hog reserve GIBIBYTES          maps so much, and uses a little at each end
//   hog write MEBIBYTES            to a file
//   hog read FILE                  all of it
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static uint64_t block[8192];

static uint64_t next(uint64_t state) { return state * 6364136223846793005U + 1442695040888963407U; }

static uint64_t* map(size_t bytes) {
  uint64_t* words = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (words == MAP_FAILED) exit(1);
  return words;
}

static uint64_t update(uint64_t* words, size_t count, size_t updates) {
  uint64_t state = 1;
  uint64_t sum = 0;
  while (updates-- > 0) {
    for (int round = 0; round < 8; ++round) state = next(state) ^ state >> 29;
    sum += words[(state >> 20) % count] += state;
  }
  return sum;
}

static uint64_t touch(size_t bytes, size_t updates) {
  uint64_t* words = map(bytes);
  for (size_t index = 0; index < bytes / 8; index += 512) words[index] = index;
  return update(words, bytes / 8, updates);
}

static uint64_t fill(uint64_t* words, size_t count, uint64_t state) {
  for (size_t index = 0; index < count; ++index) words[index] = state = next(state) ^ state >> 29;
  return state;
}

__attribute__((noipa)) static uint64_t rewrite_pages(uint64_t* words, size_t pages, uint64_t state) {
  for (int page = 0; page < 3; ++page) state = fill(words + (state >> 20) % pages * 512, 512, state);
  return state;
}

static uint64_t rewrite(size_t bytes, size_t times) {
  uint64_t* words = map(bytes);
  uint64_t state = fill(words, bytes / 8, 1);
  while (times-- > 0) state = rewrite_pages(words, bytes / 4096, state);
  return state;
}

static uint64_t reserve(size_t bytes) {
  uint64_t* words = map(bytes);
  return update(words, 4096, 200000) + update(words + bytes / 8 - 4096, 4096, 200000);
}

static uint64_t write_out(size_t bytes) {
  const int file = creat("hog.out", 0644);
  for (size_t done = 0; done < bytes; done += sizeof block) {
    update(block, 8192, 100);
    if (write(file, block, sizeof block) != sizeof block) exit(1);
  }
  return 0;
}

static uint64_t read_in(const char* path) {
  const int file = open(path, O_RDONLY);
  if (file < 0) exit(1);
  uint64_t sum = 0;
  while (read(file, block, sizeof block) > 0) sum += update(block, 8192, 100);
  return sum;
}

int main(int count, char** arguments) {
  const char* mode = count > 1 ? arguments[1] : "";
  const size_t size = count > 2 ? strtoul(arguments[2], NULL, 10) : 0;
  const size_t number = count > 3 ? strtoul(arguments[3], NULL, 10) : 0;
  uint64_t sum = 0;
  if (strcmp(mode, "touch") == 0) sum = touch(size << 20, number * 1000000);
  if (strcmp(mode, "rewrite") == 0) sum = rewrite(size << 20, number);
  if (strcmp(mode, "reserve") == 0) sum = reserve(size << 30);
  if (strcmp(mode, "write") == 0) sum = write_out(size << 20);
  if (strcmp(mode, "read") == 0 && count > 2) sum = read_in(arguments[2]);
  printf("%lx\n", sum);
  return 0;
}
