/* A weighted sum of components at fixed points. A move changes one or two
 * components, so the values of each are kept. */
#ifndef LKP_ROW_CACHE_H
#define LKP_ROW_CACHE_H

#include "model/kernel.h"

typedef void (*row_filler)(const component *c, int n, const double *point,
                           double *out);

typedef struct {
  component key;
  unsigned long long used; /* when last read */
} row_slot;

typedef struct {
  int n;
  const double *point;
  row_filler fill;
  bool keep_sign;
  int slots;
  row_slot *slot;
  matrix rows;
  unsigned long long clock;
} row_cache;

row_cache row_cache_new(task *t, int n, const double *point, row_filler fill,
                        bool keep_sign);
/* A cache of kernel values at the lags 0..n-1. */
row_cache row_cache_grid(task *t, int n);
/* The values of one component of unit weight, when `count` are in use. */
const double *row_cache_row(task *t, row_cache *cache, const component *c,
                            int count);
void row_cache_sum(task *t, row_cache *cache, const kernel *k, double *out);

#endif
