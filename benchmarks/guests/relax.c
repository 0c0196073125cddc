/* Multiplies two matrices and then smooths the product, with OpenMP: relax SIZE SWEEPS. */
#include <stdio.h>
#include <stdlib.h>

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const int size = atoi(arguments[1]);
  const int sweeps = atoi(arguments[2]);
  double(*grids)[size][size] = calloc(3, sizeof *grids);
  double sum = 0;

#pragma omp parallel
  {
#pragma omp for
    for (int row = 0; row < size; ++row) {
      for (int column = 0; column < size; ++column) grids[2][row][column] = (row * 7 + column * 13) % 17 - 8;
    }
#pragma omp for
    for (int row = 0; row < size; ++row) {
      for (int inner = 0; inner < size; ++inner) {
        const double factor = grids[2][row][inner];
        for (int column = 0; column < size; ++column) grids[0][row][column] += factor * grids[2][inner][column];
      }
    }
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      double(*from)[size] = grids[sweep % 2], (*to)[size] = grids[1 - sweep % 2];
#pragma omp for
      for (int row = 1; row < size - 1; ++row) {
        for (int column = 1; column < size - 1; ++column) {
          const double beside = from[row][column - 1] + from[row][column + 1];
          to[row][column] = (beside + from[row - 1][column] + from[row + 1][column]) / 4;
        }
      }
    }
  }
  for (int row = 0; row < size; ++row) sum += grids[sweeps % 2][row][row];
  printf("%.6f\n", sum);
  return 0;
}
