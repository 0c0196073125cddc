/* Computes, with effects in between that would show if one were lost or made twice. Usage: chores ROUNDS
 * It needs the files `input` and `ledger`. It removes the first while it reads it, and rewrites the second. */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static uint32_t sum = 1;

static long must(long result) {
  if (result >= 0) return result;
  perror("chores");
  exit(1);
}

static void absorb(const void* bytes, long count) {
  for (long index = 0; index < count; ++index) sum = sum * 31 + ((const unsigned char*)bytes)[index];
}

static void read_some(int file, long offset) {
  char bytes[300];
  absorb(bytes, must(offset < 0 ? read(file, bytes, sizeof bytes) : pread(file, bytes, sizeof bytes, offset)));
}

static void compute(void) {
  static uint32_t table[1 << 14];
  for (int step = 0; step < 8000; ++step) {
    sum = sum * 1664525 + 1013904223;
    if (sum >> 31) sum += table[sum >> 8 & 0x3fff]++;
  }
}

static void shuffle_names(int round, int box) {
  char name[32];
  snprintf(name, sizeof name, "%d", round % 7);
  const int draft = must(openat(box, "draft", O_CREAT | O_EXCL | O_WRONLY, 0400));
  must(dprintf(draft, "%u\n", sum));
  must(round % 3 ? renameat(box, "draft", box, name) : unlinkat(box, "draft", 0));
  must(dprintf(draft, "more\n"));
  close(draft);
  must(round % 2 ? rename("crate", "box") : rename("box", "crate"));
  must(round % 2 ? rmdir("empty") + unlink("soft") + unlink("hard")
                 : mkdir("empty", 0700) + symlink("log", "soft") + link("log", "hard"));
  must(renameat2(AT_FDCWD, "left", AT_FDCWD, "right", RENAME_EXCHANGE));
}

int main(int count, char** arguments) {
  const int rounds = count > 1 ? atoi(arguments[1]) : 1;
  const int input = must(open("input", O_RDONLY));
  const int ledger = must(open("ledger", O_RDWR));
  const int log = must(open("log", O_CREAT | O_EXCL | O_WRONLY | O_APPEND, 0644));
  const int left = must(open("left", O_CREAT | O_WRONLY, 0644));
  close(must(creat("right", 0644)));
  must(mkdir("box", 0755));
  const int box = must(open("box", O_RDONLY));
  const int memory = must(memfd_create("notes", 0));
  const int scrap = must(open("scrap", O_CREAT | O_RDWR | O_APPEND, 0600));
  must(unlink("scrap") + flock(log, LOCK_EX));
  const int mapped = must(open("mapped", O_CREAT | O_RDWR, 0644));
  must(ftruncate(mapped, 8192));
  uint32_t* counts = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, mapped, 0);

  for (int round = 0; round < rounds; ++round) {
    compute();
    read_some(STDIN_FILENO, -1);
    read_some(input, round % 2 ? -1L : 70000 + sum % 90000);
    if (round == rounds / 3) must(unlink("input"));
    read_some(ledger, sum % 20000);
    if (round > rounds / 4) must(pwrite(ledger, &sum, sizeof sum, sum % 30000));
    if (round % 5 == 4) must(ftruncate(ledger, 10000 + sum % 9000));

    must(dprintf(log, "round %d: %u\n", round, sum) + dprintf(left, "%d\n", round));
    must(write(memory, &sum, sizeof sum) + write(scrap, &sum, sizeof sum));
    read_some(memory, 0);
    read_some(scrap, 0);
    counts[sum % 2048] += 1;
    if (round % 2) must(msync(counts, 8192, MS_ASYNC));
    shuffle_names(round, box);

    struct stat status;
    must(stat("log", &status));
    absorb(&status, sizeof status);
    const int rival = must(open("log", O_RDONLY));
    printf("%u %d\n", sum, flock(rival, LOCK_SH | LOCK_NB));
    fflush(stdout);
    close(rival);
  }
  return 0;
}
