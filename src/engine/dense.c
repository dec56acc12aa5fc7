/* Cholesky factorisation of the whole matrix: any times, O(n^3). */
#include <string.h>

#include "engine/engine.h"
#include "model/row_cache.h"

typedef struct {
  engine_data data;
  matrix columns;
  matrix factor; /* K, with the columns as extra rows below it */
  row_cache cache;
  double *packed; /* K's lower triangle, by columns; NULL when large */
} dense;

static void dense_load(task *t, void *self, matrix columns) {
  (void)t;
  ((dense *)self)->columns = columns;
}

static void fill_lower(task *t, dense *d, const kernel *k) {
  const int n = d->data.n;
  const double *const time = d->data.time;
  if (d->packed == NULL) {
    for (int j = 0; j < n; j++) {
      kernel_matrix(t, k, time + j, time + j,
                    submatrix(d->factor, j, j, n - j, 1));
    }
    return;
  }
  row_cache_sum(t, &d->cache, k, d->packed);
  const double *from = d->packed;
  for (int j = 0; j < n; from += n - j, j++) {
    memcpy(entry(d->factor, j, j), from, (size_t)(n - j) * sizeof(double));
  }
}

static solve_outcome dense_solve(task *t, void *self, const kernel *k,
                                 double noise, solve_result *out) {
  dense *const d = self;
  const int n = d->data.n;
  const matrix below = submatrix(d->factor, n, 0, d->data.columns, n);
  fill_lower(t, d, k);
  for (int i = 0; i < n; i++) {
    *entry(d->factor, i, i) += noise_at(d->data.error_variance, noise, i);
  }
  matrix_copy(below, transposed(d->columns));
  if (!cholesky(t, d->factor)) {
    return SOLVE_INDEFINITE;
  }
  out->log_det = cholesky_log_det(d->factor);
  multiply_add(out->gram, 1, below, transposed(below));
  return SOLVE_OK;
}

engine dense_engine(task *t, const engine_data *data) {
  const int n = data->n;
  dense *const d = task_alloc(t, 1, sizeof *d);
  d->data = *data;
  d->factor = matrix_new(t, round_up(n + data->columns, SIMD_PAD), n);
  d->factor.rows = n + data->columns;
  if (n <= DENSE_CACHED_MAX) {
    const int pairs = n * (n + 1) / 2;
    double *const lag = task_doubles(t, (size_t)pairs);
    for (int j = 0, next = 0; j < n; j++) {
      for (int i = j; i < n; i++) {
        lag[next++] = data->time[i] - data->time[j];
      }
    }
    d->cache = row_cache_new(t, pairs, lag, component_values, false);
    d->packed = task_doubles(t, (size_t)pairs);
  }
  return (engine){d, dense_load, dense_solve};
}
