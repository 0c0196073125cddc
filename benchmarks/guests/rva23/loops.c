/* Plain C loops of several kinds, for a compiler to vectorise. Usage: loops KIND|all ROUNDS */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { side = 64, count = side * side, width = 128, height = count / width };

static uint64_t state = 1;
static uint32_t draw(void) {
  state = state * 6364136223846793005 + 1442695040888963407;
  return state >> 33;
}

static float left[side][side], right[side][side], product[side][side];
static double grid[2][height][width];
static uint8_t pixels[3 * count], grey[count], blurred[count];
static int16_t samples[count + 32], taps[32], filtered[count];
static uint32_t keys[count], table[count], columns[count];

static void fill(void) {
  for (int index = 0; index < count; ++index) {
    left[index / side][index % side] = (float)(draw() % 2000) / 999 - 1;
    right[index / side][index % side] = (float)(draw() % 2000) / 999 - 1;
    grid[0][index / width][index % width] = (double)(draw() % 1000) / 7;
    for (int colour = 0; colour < 3; ++colour) pixels[3 * index + colour] = draw();
    samples[index] = draw();
    taps[index % 32] = draw() % 512;
    keys[index] = draw();
    table[index] = draw();
    columns[index] = draw() % count;
  }
}

/* A dense matrix product, in single precision. */
static uint64_t matrix(int round) {
  memset(product, 0, sizeof product);
  for (int row = 0; row < side; ++row)
    for (int inner = 0; inner < side; ++inner)
      for (int column = 0; column < side; ++column) product[row][column] += left[row][inner] * right[inner][column];
  return (int64_t)(1000 * product[round % side][7]);
}

/* Jacobi's relaxation, in double precision. */
static uint64_t stencil(int round) {
  for (int step = 0; step < 8; ++step) {
    double(*restrict from)[width] = grid[step % 2], (*restrict to)[width] = grid[1 - step % 2];
    for (int row = 1; row < height - 1; ++row)
      for (int column = 1; column < width - 1; ++column)
        to[row][column] = 0.01 + 0.25 * (from[row - 1][column] + from[row + 1][column] + from[row][column - 1] +
                                         from[row][column + 1]);
  }
  return llround(1000 * grid[0][1 + round % (height - 2)][9]);
}

/* Colour conversion, a blur and a sum of absolute differences, on bytes. */
static uint64_t image(int round) {
  uint32_t difference = 0;
  for (int pass = 0; pass < 8; ++pass) {
    pixels[(round + pass) % count] += 17;
    for (int index = 0; index < count; ++index)
      grey[index] = (77 * pixels[3 * index] + 150 * pixels[3 * index + 1] + 29 * pixels[3 * index + 2]) >> 8;
    for (int index = 1; index < count - 1; ++index)
      blurred[index] = (grey[index - 1] + 2 * grey[index] + grey[index + 1] + 2) >> 2;
    for (int index = 0; index < count; ++index) difference += abs(blurred[index] - grey[index]);
  }
  return difference;
}

/* A filter in fixed point, with clipping. */
static uint64_t audio(int round) {
  static int32_t sums[count];
  samples[round % count] += 99;
  memset(sums, 0, sizeof sums);
  for (int tap = 0; tap < 32; ++tap)
    for (int index = 0; index < count; ++index) sums[index] += taps[tap] * samples[index + tap];
  for (int index = 0; index < count; ++index) {
    const int32_t scaled = sums[index] >> 10;
    filtered[index] = scaled > 32767 ? 32767 : scaled < -32768 ? -32768 : scaled;
  }
  return filtered[round % count];
}

/* Hashing, and a selection by comparisons. */
static uint64_t hashing(int round) {
  uint64_t sum = 0;
  for (uint32_t pass = 0; pass < 8; ++pass) {
    for (int index = 0; index < count; ++index) {
      uint32_t hash = (keys[index] ^ (round + pass)) * 0x85ebca6b;
      hash = (hash << 13 | hash >> 19) * 5 + 0xe6546b64;
      hash ^= hash >> 16;
      keys[index] = hash;
      sum += hash % 7 < 3 ? hash : 1;
    }
  }
  return sum;
}

/* Lookups in a table, as in a sparse matrix product. */
static uint64_t gather(int round) {
  uint32_t sum = 0;
  for (int pass = 0; pass < 8; ++pass) {
    table[(round + pass) % count] += sum;
    for (int index = 0; index < count; ++index) sum += keys[index] * table[columns[index]];
  }
  return sum;
}

int main(int argc, char** argv) {
  static const struct {
    const char* name;
    uint64_t (*run)(int);
  } kinds[] = {{"matrix", matrix}, {"stencil", stencil}, {"image", image},
               {"audio", audio},   {"hashing", hashing}, {"gather", gather}};
  if (argc != 3) return 2;
  fill();
  for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds; ++kind) {
    if (strcmp(argv[1], "all") != 0 && strcmp(argv[1], kinds[kind].name) != 0) continue;
    uint64_t hash = 0;
    for (int round = 0; round < atoi(argv[2]); ++round) hash = 31 * hash + kinds[kind].run(round);
    printf("%s %lx\n", kinds[kind].name, hash);
  }
  return 0;
}
