/* Names files in roundabout ways, and reads about itself in /proc. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "show.h"

static struct stat status;
static char text[PATH_MAX];

static int type_of(int directory, const char* path, int flags) {
  return fstatat(directory, path, &status, flags) < 0 ? -1 : (int)(status.st_mode >> 12);
}

static int is_same(const char* one, const char* other) {
  struct stat second;
  return stat(one, &status) == 0 && stat(other, &second) == 0 && status.st_ino == second.st_ino;
}

static int holds(const char* path, const char* wanted) {
  static char content[1 << 16];
  const int file = open(path, O_RDONLY);
  size_t size = 0;
  for (ssize_t got; (got = read(file, content + size, 100)) > 0;) size += got;
  close(file);
  return memmem(content, size, wanted, strlen(wanted)) != NULL;
}

static int count_entries(const char* path) {
  DIR* directory = opendir(path);
  int count = 0;
  while (readdir(directory)) ++count;
  rewinddir(directory);
  count = count * 10 + (readdir(directory) != NULL);
  closedir(directory);
  return count;
}

static void links(void) {
  SHOW(mkdir("outer", 0755) + mkdir("outer/inner/", 0755) + close(creat("outer/file", 0644)));
  SHOW(symlink("outer/inner", "short") + symlink("loop", "loop") + symlink("made", "dangling"));
  SHOW(is_same("short/../file", "./outer//file"));
  SHOW(type_of(AT_FDCWD, "short", AT_SYMLINK_NOFOLLOW));
  SHOW(type_of(AT_FDCWD, "short/", AT_SYMLINK_NOFOLLOW));
  SHOW(type_of(AT_FDCWD, "outer/file/", 0));
  SHOW(type_of(AT_FDCWD, "outer/file/more", 0));
  SHOW(type_of(AT_FDCWD, "missing/more", 0));
  SHOW(type_of(AT_FDCWD, "loop", 0));
  SHOW(type_of(AT_FDCWD, "", 0));
  SHOW(type_of(AT_FDCWD, "", AT_EMPTY_PATH));
  SHOW(type_of(99, "file", 0));
  SHOW(open("short", O_RDONLY | O_NOFOLLOW));
  SHOW(open("outer", O_WRONLY));
  SHOW(open("outer/file", O_RDONLY | O_DIRECTORY));
  SHOW(open("dangling", O_CREAT | O_EXCL | O_WRONLY, 0644));
  SHOW(close(open("dangling", O_CREAT | O_WRONLY, 0644)));
  SHOW(type_of(AT_FDCWD, "made", 0));
  SHOW(readlink("made", text, sizeof text));
  SHOW(readlinkat(open("short", O_PATH | O_NOFOLLOW), "", text, sizeof text));

  const int outer = open("outer", O_RDONLY);
  SHOW(linkat(outer, "file", outer, "twin", 0));
  SHOW(type_of(outer, "twin", 0) + status.st_nlink);
  SHOW(renameat2(outer, "twin", AT_FDCWD, "made", RENAME_NOREPLACE));
  SHOW(rename("outer", "moved"));
  SHOW(type_of(outer, "inner", 0));
  SHOW(rmdir("moved"));
  SHOW(unlink("moved/inner"));
  SHOW(rmdir("loop"));
  SHOW(count_entries("moved"));
  SHOW(fchdir(outer));
  SHOW(strcmp(strrchr(getcwd(text, sizeof text), '/'), "/moved"));
  SHOW(chdir(".."));
  SHOW(unlink("loop") + unlink("short") + unlink("dangling"));
}

static void attributes(void) {
  const int file = open("made", O_RDWR);
  const struct timespec times[] = {{1000, 1}, {2000, 2}};
  const struct timespec only_access[] = {{3000, 3}, {0, UTIME_OMIT}};
  SHOW(futimens(file, times) + utimensat(AT_FDCWD, "made", only_access, 0) + fstat(file, &status));
  SHOW(status.st_atim.tv_sec + status.st_atim.tv_nsec + status.st_mtim.tv_sec + status.st_mtim.tv_nsec);
  SHOW(truncate("made", 10) + fstat(file, &status) + status.st_size);
  SHOW(status.st_mtime > 2000);
  SHOW(utimensat(AT_FDCWD, "moved", times, 0) + unlink("moved/twin") + stat("moved", &status));
  SHOW(status.st_mtime > 2000);
  SHOW(fchmod(file, 0640) + fstat(file, &status) + (status.st_mode & 0777));
  SHOW(access("made", X_OK));
  SHOW(chown("missing", -1, -1));
  SHOW(posix_fallocate(file, 0, 5000) + lseek(file, 0, SEEK_END));
  umask(027);
  SHOW(mkdir("masked", 0777) + stat("masked", &status) + (status.st_mode & 0777));

  // A file outlives its name, and can be opened again by its descriptor.
  SHOW(pwrite(file, "kept", 4, 0) + unlink("made"));
  snprintf(text, sizeof text, "/dev/fd/%d", file);
  SHOW(holds(text, "kept"));
  SHOW(fstat(file, &status) + status.st_nlink);
}

static void itself(const char* program) {
  SHOW(readlink("/proc/self/exe", text, sizeof text - 1) > 0 && is_same(text, program));
  SHOW(is_same("/proc/self/cwd", "."));
  SHOW(holds("/proc/self/cmdline", program));
  SHOW(holds("/proc/self/maps", "[stack]"));
  SHOW(holds("/proc/self/maps", strrchr(program, '/')));
  snprintf(text, sizeof text, "%d (", getpid());
  SHOW(holds("/proc/self/stat", text));
  SHOW(type_of(AT_FDCWD, "/proc/self/task", 0));
  SHOW(type_of(AT_FDCWD, "/proc/self/fd/99", 0));

  pthread_attr_t attributes;
  char* base;
  size_t size;
  SHOW(pthread_getattr_np(pthread_self(), &attributes) + pthread_attr_getstack(&attributes, (void**)&base, &size));
  SHOW(base < (char*)&size && (char*)&size < base + size);
}

int main(int count, char** arguments) {
  links();
  attributes();
  itself(arguments[0]);
  return count - 1;
}
