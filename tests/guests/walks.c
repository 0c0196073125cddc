/* Walks through memory in a region of interest: walks STRIDE PLACES ROUNDS [REPEATS]. Each load waits for the last. */
#include <stdlib.h>

#include "tdsim/roi.h"

static volatile long zeros[4 << 20] __attribute__((aligned(1 << 16)));

int main(int count, char** arguments) {
  const long stride = atol(arguments[1]) / sizeof(long), places = atol(arguments[2]), rounds = atol(arguments[3]);
  const long repeats = count > 4 ? atol(arguments[4]) : 1;
  long zero = 0;
  tdsim_roi_begin();
  for (long step = 0; step < rounds * places * repeats; ++step) zero = zeros[step / repeats % places * stride + zero];
  tdsim_roi_end();
  return zero;
}
