/* Programs of OpenMP tasks, regular and irregular: tasks NAME SIZE [SEED]. Each prints a checksum. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t seed = 1;

static uint64_t draw(uint64_t index) {
  uint64_t bits = (index + seed * 0x51ed27) * 0x9e3779b97f4a7c15u;
  bits = (bits ^ bits >> 31) * 0xd6e8feb86659fd93u;
  return bits ^ bits >> 32;
}

static double fraction(uint64_t index) { return (double)(draw(index) >> 11) * 0x1p-53; }

/* Cholesky's factorisation in tiles, with dependences: four types of regular task. SIZE tiles on a side. */

enum { tile = 40 };
typedef double Tile[tile][tile];

static double dot(const double* one, const double* other, int count) {
  double sum = 0;
  for (int index = 0; index < count; ++index) sum += one[index] * other[index];
  return sum;
}

static void factor(Tile own) {
  for (int row = 0; row < tile; ++row) {
    for (int column = 0; column < row; ++column)
      own[row][column] = (own[row][column] - dot(own[row], own[column], column)) / own[column][column];
    own[row][row] = sqrt(own[row][row] - dot(own[row], own[row], row));
  }
}

static void solve(Tile diagonal, Tile own) {
  for (int row = 0; row < tile; ++row) {
    for (int column = 0; column < tile; ++column)
      own[row][column] = (own[row][column] - dot(own[row], diagonal[column], column)) / diagonal[column][column];
  }
}

static void update(Tile left, Tile right, Tile own) {
  for (int row = 0; row < tile; ++row) {
    for (int column = 0; column < tile; ++column) own[row][column] -= dot(left[row], right[column], tile);
  }
}

static double cholesky(int size) {
  Tile(*tiles)[size] = malloc(size * sizeof *tiles);
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column <= row; ++column) {
#pragma omp task depend(out : tiles[row][column])
      for (int cell = 0; cell < tile * tile; ++cell) {
        const int on_diagonal = row == column && cell / tile == cell % tile;
        tiles[row][column][cell / tile][cell % tile] = on_diagonal ? size * tile : fraction(cell + 999 * row + column);
      }
    }
  }
  for (int step = 0; step < size; ++step) {
#pragma omp task depend(inout : tiles[step][step])
    factor(tiles[step][step]);
    for (int row = step + 1; row < size; ++row) {
#pragma omp task depend(in : tiles[step][step]) depend(inout : tiles[row][step])
      solve(tiles[step][step], tiles[row][step]);
    }
    for (int row = step + 1; row < size; ++row) {
      for (int column = step + 1; column <= row; ++column) {
#pragma omp task depend(in : tiles[row][step], tiles[column][step]) depend(inout : tiles[row][column])
        update(tiles[row][step], tiles[column][step], tiles[row][column]);
      }
    }
  }
#pragma omp taskwait
  return tiles[size - 1][size - 1][tile - 1][tile - 1];
}

/* Jacobi's iteration in bands, with a wait after each of SIZE sweeps. It streams through memory. */

static double stencil(int size) {
  enum { side = 2000, band = 8 };
  float(*grids)[side][side] = calloc(2, sizeof *grids);
  for (int cell = 0; cell < 100; ++cell) grids[0][1 + draw(cell) % (side - 2)][1 + draw(~cell) % (side - 2)] = 1000;
  for (int sweep = 0; sweep < size; ++sweep) {
    float(*from)[side] = grids[sweep % 2], (*to)[side] = grids[1 - sweep % 2];
#pragma omp taskloop grainsize(band)
    for (int row = 1; row < side - 1; ++row) {
      for (int column = 1; column < side - 1; ++column)
        to[row][column] =
            (from[row][column - 1] + from[row][column + 1] + from[row - 1][column] + from[row + 1][column]) * 0.25f;
    }
  }
  return grids[size % 2][1 + draw(0) % (side - 2)][1 + draw(~0) % (side - 2)];
}

/* The Mandelbrot set in SIZE by SIZE squares, whose costs differ a hundredfold. */

static double mandelbrot(int size) {
  enum { square = 32, deepest = 200 };
  const double scale = 2.6 / (size * square), shift = 0.2 * fraction(0);
  long total = 0;
  for (int index = 0; index < size * size; ++index) {
#pragma omp task shared(total)
    {
      long steps = 0;
      for (int pixel = 0; pixel < square * square; ++pixel) {
        const double real = (index % size * square + pixel % square) * scale - 2 + shift;
        const double imaginary = (index / size * square + pixel / square) * scale - 1.3;
        double x = 0, y = 0;
        for (int depth = 0; depth < deepest && x * x + y * y < 4; ++depth, ++steps) {
          const double next = x * x - y * y + real;
          y = 2 * x * y + imaginary;
          x = next;
        }
      }
#pragma omp atomic
      total += steps;
    }
  }
#pragma omp taskwait
  return total;
}

/* The ways to place SIZE queens: a recursive search, with tasks for the first rows. */

static long queens_from(int size, int row, unsigned columns, unsigned rising, unsigned falling) {
  if (row == size) return 1;
  long ways = 0, found[32] = {0};
  for (int column = 0; column < size; ++column) {
    const unsigned bit = 1u << column;
    if ((columns | rising | falling) & bit) continue;
    if (row < 3) {
#pragma omp task shared(found)
      found[column] = queens_from(size, row + 1, columns | bit, (rising | bit) << 1, (falling | bit) >> 1);
    } else {
      ways += queens_from(size, row + 1, columns | bit, (rising | bit) << 1, (falling | bit) >> 1);
    }
  }
  if (row >= 3) return ways;
#pragma omp taskwait
  for (int column = 0; column < size; ++column) ways += found[column];
  return ways;
}

static double queens(int size) { return size > 32 ? 0 : queens_from(size, 0, 0, 0, 0); }

/* Quicksort of SIZE thousand numbers. It begins with one thread, and its tasks shrink. */

static void sort_between(uint32_t* first, uint32_t* last) {
  while (first < last) {
    const uint32_t pivot = first[(last - first) / 2];
    uint32_t *low = first, *high = last;
    while (low <= high) {
      while (*low < pivot) ++low;
      while (*high > pivot) --high;
      if (low > high) break;
      const uint32_t held = *low;
      *low++ = *high;
      *high-- = held;
    }
    if (high - first > 2000) {
#pragma omp task
      sort_between(first, high);
    } else {
      sort_between(first, high);
    }
    first = low;
  }
}

static double sort(int size) {
  const int count = 1000 * size;
  uint32_t* numbers = (uint32_t*)malloc((count + 2) * sizeof *numbers) + 1;
#pragma omp taskloop grainsize(20000)
  for (int index = 0; index < count; ++index) numbers[index] = draw(index);
#pragma omp taskgroup
  sort_between(numbers, numbers + count - 1);
  return numbers[count / 3];
}

/* The edit distance of each pair of SIZE words, of uneven lengths. */

static double align(int size) {
  enum { longest = 256 };
  char(*words)[longest] = calloc(size, sizeof *words);
  for (int word = 0; word < size; ++word) {
    for (int letter = 40 + draw(~word) % 200; letter-- > 0;)
      words[word][letter] = "acgt"[draw(word * longest + letter) % 4];
  }
  long total = 0;
  for (int one = 0; one < size; ++one) {
    for (int other = 0; other < one; ++other) {
#pragma omp task shared(total)
      {
        const int length = strlen(words[other]);
        int costs[longest];
        for (int column = 0; column <= length; ++column) costs[column] = column;
        for (const char* letter = words[one]; *letter; ++letter) {
          int diagonal = costs[0]++;
          for (int column = 1; column <= length; ++column) {
            int best = diagonal + (*letter != words[other][column - 1]);
            diagonal = costs[column];
            if (diagonal + 1 < best) best = diagonal + 1;
            costs[column] = costs[column - 1] + 1 < best ? costs[column - 1] + 1 : best;
          }
        }
#pragma omp atomic
        total += costs[length];
      }
    }
  }
#pragma omp taskwait
  return total;
}

int main(int count, char** arguments) {
  static const struct {
    const char* name;
    double (*run)(int);
  } programs[] = {{"cholesky", cholesky}, {"stencil", stencil}, {"mandelbrot", mandelbrot},
                  {"queens", queens},     {"sort", sort},       {"align", align}};
  if (count > 3) seed = strtoull(arguments[3], NULL, 10);
  for (size_t index = 0; count > 2 && index < sizeof programs / sizeof *programs; ++index) {
    if (strcmp(arguments[1], programs[index].name) != 0 || atoi(arguments[2]) < 1) continue;
#pragma omp parallel
#pragma omp single
    printf("%.6g\n", programs[index].run(atoi(arguments[2])));
    return 0;
  }
  fputs("usage: tasks cholesky|stencil|mandelbrot|queens|sort|align SIZE [SEED]\n", stderr);
  return 2;
}
