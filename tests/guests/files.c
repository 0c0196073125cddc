/* Has effects that would show if any happened twice: it creates exclusively, appends, renames and deletes. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "show.h"

int main(void) {
  SHOW(mkdir("box", 0777));
  SHOW(mkdir("box", 0777));
  for (int round = 0; round < 12; ++round) {
    FILE* log = fopen("log", "a");
    fprintf(log, "line %d\n", round);
    fclose(log);
    char name[32];
    snprintf(name, sizeof name, "box/%d", round * 7 % 12);
    SHOW(close(open("draft", O_CREAT | O_EXCL | O_WRONLY, 0600)));
    SHOW(round % 3 ? rename("draft", name) : unlink("draft"));
  }

  struct dirent** entries;
  const int count = scandir("box", &entries, NULL, alphasort);
  for (int index = 0; index < count; ++index) printf("%s %d\n", entries[index]->d_name, entries[index]->d_type);

  const int file = open("data", O_CREAT | O_RDWR, 0644);
  char text[32] = {0};
  const struct iovec parts[] = {{"first ", 6}, {"", 0}, {"second", 6}};
  SHOW(writev(file, parts, 3));
  SHOW(pwrite(file, "FAR", 3, 5000));
  SHOW(lseek(file, 3, SEEK_SET));
  SHOW(read(dup(file), text, 5));
  SHOW(lseek(file, 0, SEEK_CUR));
  SHOW(read(99, text, 1));
  SHOW(ftruncate(file, 4100));
  char* shared = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  memcpy(shared + 4094, "across", 6);
  SHOW(munmap(shared, 8192));
  SHOW(pread(file, text + 5, 20, 4094));
  puts(text);

  // By the time that other ranks look for these bytes, the file mostly holds others.
  static char bulk[100000];
  const int changing = open("changing", O_CREAT | O_RDWR, 0644);
  for (int round = 0; round < 3; ++round) {
    bulk[round * 40000] = 'x';
    SHOW(pwrite(changing, bulk, sizeof bulk, 1));
    SHOW(pread(changing, bulk, sizeof bulk, 0));
    printf("%d %d %d\n", bulk[1], bulk[40002], bulk[80001]);
  }

  struct stat status;
  SHOW(symlink("../data", "box/link"));
  SHOW(chdir("box"));
  SHOW(readlink("link", text, sizeof text));
  SHOW(stat("link", &status));
  printf("%ld %o\n", (long)status.st_size, status.st_mode & 0170700);
  SHOW(unlink("link"));
  SHOW(access("link", F_OK));
  return 0;
}
