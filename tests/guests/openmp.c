/* Loops, a reduction and tasks, on as many threads as libgomp finds CPUs. */
#include <omp.h>
#include <stdio.h>

static int fibonacci(int index) {
  if (index < 2) return index;
  int last, before;
#pragma omp task shared(last)
  last = fibonacci(index - 1);
  before = fibonacci(index - 2);
#pragma omp taskwait
  return last + before;
}

int main(void) {
  static long squares[3000];
  long sum = 0;
#pragma omp parallel
  {
#pragma omp for schedule(dynamic, 50)
    for (long index = 0; index < 3000; ++index) squares[index] = index * index;
#pragma omp for reduction(+ : sum)
    for (long index = 0; index < 3000; ++index) sum += squares[index];
#pragma omp single
    printf("%d threads, %ld, %d\n", omp_get_num_threads(), sum, fibonacci(10));
  }
  return 0;
}
