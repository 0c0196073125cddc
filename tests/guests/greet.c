/* Shows its arguments and environment, sums its input, and exits with the number of its arguments. */
#include <stdio.h>
#include <stdlib.h>

int main(int count, char** arguments) {
  for (int index = 1; index < count; ++index) printf("argument %s\n", arguments[index]);
  const char* greeting = getenv("GREETING");
  printf("greeting %s\n", greeting ? greeting : "none");

  static unsigned char buffer[1 << 16];
  unsigned long sum = 0, size = 0;
  for (size_t got; (got = fread(buffer, 1, sizeof buffer, stdin)) > 0; size += got) {
    for (size_t index = 0; index < got; index += 997) sum = sum * 31 + buffer[index];
  }
  printf("input %lu %lu\n", size, sum);
  fputs("a word on stderr\n", stderr);
  return count - 1;
}
