#include "model/row_cache.h"

#include <math.h>
#include <string.h>

enum { SLOTS_MAX = 64, DOUBLES_MAX = 1 << 21 };

row_cache row_cache_new(task *t, int n, const double *point, row_filler fill,
                        bool keep_sign) {
  row_cache cache = {
      .n = n, .point = point, .fill = fill, .keep_sign = keep_sign};
  cache.slots = max_int(1, min_int(SLOTS_MAX, DOUBLES_MAX / n));
  cache.slot = task_alloc(t, (size_t)cache.slots, sizeof(row_slot));
  cache.rows = matrix_new(t, round_up(n, SIMD_PAD), cache.slots);
  return cache;
}

row_cache row_cache_grid(task *t, int n) {
  double *const lag = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    lag[i] = i;
  }
  return row_cache_new(t, n, lag, component_values, false);
}

/* Searches few slots for few components, which keeps their rows in cache. */
const double *row_cache_row(task *t, row_cache *cache, const component *c,
                            int count) {
  const int slots = min_int(cache->slots, count + 4);
  int chosen = 0;
  bool found = false;
  for (int s = 0; s < slots && !found; s++) {
    found = same_shape(&cache->slot[s].key, c);
    if (found || cache->slot[s].used < cache->slot[chosen].used) {
      chosen = s;
    }
  }
  double *const row = entry(cache->rows, 0, chosen);
  if (!found) {
    task_check(t);
    cache->fill(c, cache->n, cache->point, row);
    cache->slot[chosen] = (row_slot){*c, 0};
  }
  cache->slot[chosen].used = ++cache->clock;
  return row;
}

void row_cache_sum(task *t, row_cache *cache, const kernel *k, double *out) {
  memset(out, 0, (size_t)cache->n * sizeof(double));
  for (int j = 0; j < k->count; j++) {
    const component *const c = &k->parts[j];
    const double weight = cache->keep_sign ? c->weight : fabs(c->weight);
    simd->axpy(cache->n, weight, row_cache_row(t, cache, c, k->count), out);
  }
}
