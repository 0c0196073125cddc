/* Unpredictable branches, deep calls, indirect jumps, pointer chasing and floating point. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned long state = 1;
static unsigned next(void) {
  state = state * 6364136223846793005UL + 1442695040888963407UL;
  return (unsigned)(state >> 33);
}

static int compare(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }

typedef struct Node {
  struct Node *left, *right;
  unsigned key;
  char padding[100];
} Node;

static Node* insert(Node* node, unsigned key) {
  if (node == NULL) {
    node = calloc(1, sizeof *node);
    node->key = key;
  } else if (key < node->key) {
    node->left = insert(node->left, key);
  } else {
    node->right = insert(node->right, key);
  }
  return node;
}

static unsigned long fold(const Node* node) { return node ? fold(node->left) * 3 + node->key + fold(node->right) : 0; }

static double interpret(int steps) {
  double x = 1;
  float y = 2;
  for (int step = 0; step < steps; ++step) {
    switch (next() % 7) {
      case 0: x = sqrt(fabs(x) + y); break;
      case 1: x = x / (1 + next() % 9) + 0.1; break;
      case 2: y = sinf(y) * 3; break;
      case 3: x = fma(x, y, -0.25); break;
      case 4: y += (float)floor(x * 10) / 64; break;
      case 5: state += (unsigned long)lrint(x * 100) / (1 + next() % 5); break;
      default: x = fmin(x, 50);
    }
  }
  return x + y;
}

int main(void) {
  static int numbers[300];
  static char text[6000];
  Node* tree = NULL;
  for (int round = 0; round < 2; ++round) {
    for (int index = 0; index < 300; ++index) numbers[index] = next() % 10000;
    qsort(numbers, 300, sizeof *numbers, compare);
    for (int index = 0; index < 150; ++index) tree = insert(tree, next());
    memset(text, 'a' + round, sizeof text - 1);
    memmove(text + 1, text + 3 + round, 3001);
    printf("%d %lu %a %zu\n", numbers[150], fold(tree), interpret(400), strlen(text));
  }
  return 0;
}
