#ifndef LKP_SEARCH_H
#define LKP_SEARCH_H

#include <stdlib.h>

static inline int compare_ints(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b;
}

/* For numbers that are not negative. */
static inline void sort_ints(int count, int *x) {
  qsort(x, (size_t)count, sizeof *x, compare_ints);
}

/* The index of the interval, among `count` with these edges, that holds x. The
 * first and the last take all beyond them. */
static inline int interval_at(const double *edge, int count, double x) {
  int low = 0;
  for (int left = count; left > 1;) {
    const int half = left / 2;
    low += edge[low + half] <= x ? half : 0;
    left -= half;
  }
  return low;
}

#endif
