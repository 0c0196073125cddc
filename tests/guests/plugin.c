/* A library that is built several times, each with another STEP. */
static __thread long calls;

long work(long value) {
  for (int round = 0; round < 50; ++round) value = (value * STEP + ++calls) % 100003;
  return value;
}
