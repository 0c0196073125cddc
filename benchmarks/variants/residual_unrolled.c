/* multigrid's find_residual, with its inner loop unrolled once. Neighbours along the row stay in registers. */
#include <math.h>

typedef struct {
  int n;
  double *solution, *source, *residual;
} Grid;

double find_residual(Grid* grid) {
  const long n = grid->n, plane = n * n;
  const double scale = (n - 1) * (n - 1);
  double squares = 0;
  for (long x = 1; x < n - 1; ++x) {
    for (long y = 1; y < n - 1; ++y) {
      const double* u = grid->solution + x * plane + y * n;
      const double* source = grid->source + x * plane + y * n;
      double* residual = grid->residual + x * plane + y * n;
      double before = u[0], here = u[1];
#pragma GCC unroll 2
      for (long z = 1; z < n - 1; ++z) {
        const double after = u[z + 1];
        const double sum = before + after + u[z - n] + u[z + n] + u[z - plane] + u[z + plane];
        residual[z] = source[z] + scale * (sum - 6 * here);
        squares += residual[z] * residual[z];
        before = here;
        here = after;
      }
    }
  }
  return sqrt(squares / pow(n - 2, 3));
}
