/* Maps files in every way, and changes them from both sides. */
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include "show.h"

enum { read_write = PROT_READ | PROT_WRITE };

static sigjmp_buf escape;

static void on_fault(int number) { siglongjmp(escape, number); }

/* The byte, or 1000 more than the signal. */
static int peek(const volatile char* address) {
  const int number = sigsetjmp(escape, 1);
  return number != 0 ? 1000 + number : *address;
}

static int byte_of(int file, off_t offset) {
  char byte = 0;
  return pread(file, &byte, 1, offset) == 1 ? byte : 999;
}

static int make_file(const char* name, off_t size) {
  const int file = open(name, O_CREAT | O_RDWR, 0644);
  SHOW(ftruncate(file, size));
  return file;
}

static void both_sides(void) {
  const int file = make_file("shared", 2 * page + 100);
  char* map = mmap(NULL, 5 * page, read_write, MAP_SHARED, file, 0);
  map[10] = 1;
  SHOW(byte_of(file, 10));
  map[page + 1] = 2;
  SHOW(pwrite(file, "\3", 1, page));
  SHOW(map[page] * 10 + map[page + 1]);

  SHOW(peek(map + 2 * page + 200));
  SHOW(peek(map + 3 * page));
  SHOW(write(1, map + 3 * page, 1));
  SHOW(pwrite(file, "\4", 1, 3 * page + 5));
  SHOW(peek(map + 3 * page + 5));
  SHOW(ftruncate(file, page + 1));
  SHOW(peek(map + page + 1));
  SHOW(peek(map + 2 * page));

  SHOW(mprotect(map, page, PROT_NONE));
  SHOW(byte_of(file, 10));
  SHOW(peek(map));
  SHOW(mprotect(map, page, read_write));
  SHOW(madvise(map, page, MADV_DONTNEED));
  SHOW(peek(map + 10));

  const int appender = open("shared", O_WRONLY | O_APPEND);
  SHOW(write(appender, "\5", 1));
  SHOW(peek(map + page + 1));
  TRY(mmap(NULL, page, PROT_READ, MAP_SHARED, appender, 0));
  close(file);
  map[20] = 6; /* It is never unmapped, and still reaches the file. */
}

static void private_copies(void) {
  const int file = make_file("private", 3 * page);
  SHOW(pwrite(file, "\7", 1, 2 * page));
  char* map = mmap(NULL, page, read_write, MAP_PRIVATE, file, page);
  map[0] = 8;
  SHOW(byte_of(file, page));
  map = mremap(map, page, 2 * page, MREMAP_MAYMOVE);
  SHOW(map[0] * 10 + map[page]);
  SHOW(ftruncate(file, 2 * page));
  SHOW(peek(map + page));

  const int reader = open("private", O_RDONLY);
  TRY(mmap(NULL, page, read_write, MAP_SHARED, reader, 0));
  char* read_only = mmap(NULL, page, PROT_READ, MAP_SHARED, reader, 0);
  SHOW(mprotect(read_only, page, read_write));
  SHOW(pwrite(file, "\11", 1, 0));
  SHOW(read_only[0]);
  TRY(mmap(NULL, page, PROT_READ, MAP_PRIVATE, open(".", O_RDONLY), 0));
  TRY(mmap(NULL, page, PROT_READ, MAP_PRIVATE, 99, 0));
  SHOW(peek(mmap(NULL, page, PROT_READ, MAP_PRIVATE, open("/dev/zero", O_RDONLY), 0)));
}

/* A ring buffer whose end is its beginning. */
static void mirrors(void) {
  const int file = memfd_create("ring", 0);
  SHOW(ftruncate(file, page));
  volatile char* ring = mmap(NULL, 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int half = 0; half < 2; ++half)
    mmap((char*)ring + half * page, page, read_write, MAP_SHARED | MAP_FIXED, file, 0);
  long sum = 0;
  for (int step = 0; step < 300; ++step) {
    ring[step * 53 % (2 * page)] += step;
    sum = sum * 3 % 100003 + (unsigned char)ring[(step * 53 + page) % (2 * page)];
  }
  *(volatile long*)(ring + page - 3) = 0x0102030405060708;
  SHOW(sum + ring[0] + ring[2 * page - 1]);

  const int segment = shmget(IPC_PRIVATE, 100, 0600);
  volatile char* first = shmat(segment, NULL, 0);
  const char* second = shmat(segment, NULL, SHM_RDONLY);
  SHOW(shmctl(segment, IPC_RMID, NULL));
  first[3] = 12;
  SHOW(shmdt((char*)first));
  SHOW(peek(second + 3));
  SHOW(peek(first));
}

/* Too large to be read at once. */
static void large(void) {
  const long size = 1L << 32;
  const int file = make_file("large", size);
  SHOW(pwrite(file, "\15", 1, size - 1));
  char* map = mmap(NULL, size, read_write, MAP_SHARED, file, 0);
  SHOW(map[size - 1]);
  *(volatile long*)(map + (1 << 20) - 4) = -1;
  SHOW(pread(file, map + size / 2, 4, size - 4));
  SHOW(munmap(map, size));
  SHOW(byte_of(file, 1 << 20) != 0);
  SHOW(byte_of(file, size / 2 + 3));
  SHOW(unlink("large"));
}

int main(void) {
  signal(SIGBUS, on_fault);
  signal(SIGSEGV, on_fault);
  both_sides();
  private_copies();
  mirrors();
  large();
  return 0;
}
