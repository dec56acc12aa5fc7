/* The Toeplitz engine for short unbroken grids: one O(n^2) pass factors the
 * matrix and solves for every column, in O(n) memory. */
#include <string.h>

#include "engine/engine.h"
#include "model/row_cache.h"

typedef struct {
  matrix columns;
  row_cache cache;
  matrix padded; /* the generators u and v, then the right-hand sides */
  matrix innovation;
  double *pivot;
  double *scaled;
} schur;

static void schur_load(task *t, void *self, matrix columns) {
  (void)t;
  ((schur *)self)->columns = columns;
}

static solve_outcome schur_solve(task *t, void *self, const kernel *k,
                                 double noise, solve_result *out) {
  schur *const s = self;
  const int n = s->columns.rows;
  const int count = s->columns.columns;
  double *const u = entry(s->padded, SIMD_PAD, 0);
  double *const v = entry(s->padded, SIMD_PAD, 1);
  const matrix rhs = submatrix(s->padded, SIMD_PAD, 2, n, count);
  matrix_zero(s->padded);
  row_cache_sum(t, &s->cache, k, u);
  u[0] += noise;
  memcpy(v, u, (size_t)n * sizeof(double));
  matrix_copy(rhs, as_is(s->columns));
  if (!simd->schur(n, u, v, count, rhs.data, rhs.ld, s->pivot,
                   s->innovation.data)) {
    return SOLVE_INDEFINITE;
  }
  out->log_det = sum_logs(n, s->pivot, 1);
  for (int i = 0; i < n; i++) {
    s->pivot[i] = 1 / s->pivot[i];
  }
  for (int c = 0; c < count; c++) {
    const double *const column = entry(s->innovation, 0, c);
    for (int i = 0; i < n; i++) {
      s->scaled[i] = column[i] * s->pivot[i];
    }
    for (int r = c; r < count; r++) {
      *entry(out->gram, r, c) =
          simd->dot(n, s->scaled, entry(s->innovation, 0, r));
    }
  }
  matrix_mirror(out->gram);
  return SOLVE_OK;
}

engine schur_engine(task *t, const engine_data *data) {
  const int n = data->n;
  schur *const s = task_alloc(t, 1, sizeof *s);
  s->cache = row_cache_grid(t, n);
  s->padded =
      matrix_new(t, round_up(n, SIMD_PAD) + 3 * SIMD_PAD, data->columns + 2);
  s->innovation = matrix_new(t, n, data->columns);
  s->pivot = task_doubles(t, (size_t)n);
  s->scaled = task_doubles(t, (size_t)n);
  return (engine){s, schur_load, schur_solve};
}
