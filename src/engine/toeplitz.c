/* The Toeplitz engine for short unbroken grids: one O(n^2) pass factors the
 * matrix and solves for every column, in O(n) memory. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "engine/engine.h"
#include "model/row_cache.h"

typedef struct {
  matrix columns;
  /* A column that is a straight line, as most of the mean's are, needs no
   * solve. `order` lists the others first. */
  int curved;
  int *order;
  row_cache cache;
  matrix padded;     /* the generators u and v, then the right-hand sides */
  matrix innovation; /* n by columns, in `order` */
  matrix scaled;     /* the same times the precision, transposed */
  matrix gram;
  schur_steps steps;
} schur;

static double slope_of(int n, const double *x) {
  return (x[n - 1] - x[0]) / max_int(n - 1, 1);
}

static bool is_line(int n, const double *x) {
  const double slope = slope_of(n, x);
  const double slack = 4 * DBL_EPSILON * (fabs(x[0]) + fabs(x[n - 1]));
  for (int i = 1; i < n; i++) {
    if (fabs(x[i] - x[0] - slope * i) > slack) {
      return false;
    }
  }
  return true;
}

static void schur_load(task *t, void *self, matrix columns) {
  schur *const s = self;
  (void)t;
  s->columns = columns;
  s->curved = 0;
  for (int c = 0, last = columns.columns; c < columns.columns; c++) {
    const bool line = c > 0 && is_line(columns.rows, entry(columns, 0, c));
    s->order[line ? --last : s->curved++] = c;
  }
}

/* The order-k filter a leaves x[k] sum(a) - slope sum(j a[j]) of a line x, and
 * Levinson's recursion updates both sums from rho alone. They are kept in the
 * two generators, which are spent. */
static void line_innovations(const schur *s, double *sum, double *moment) {
  const int n = s->columns.rows;
  double plain = 1;
  double weighted = 0;
  for (int k = 0; k < n; k++) {
    const double rho = s->steps.rho[k];
    moment[k] = weighted = weighted * (1 + rho) - rho * k * plain;
    sum[k] = plain *= 1 - rho;
  }
  for (int c = s->curved; c < s->columns.columns; c++) {
    const double *const x = entry(s->columns, 0, s->order[c]);
    const double slope = slope_of(n, x);
    double *const out = entry(s->innovation, 0, c);
    for (int k = 0; k < n; k++) {
      out[k] = x[k] * sum[k] - slope * moment[k];
    }
  }
}

static solve_outcome schur_solve(task *t, void *self, const kernel *k,
                                 double noise, solve_result *out) {
  schur *const s = self;
  const int n = s->columns.rows;
  const int count = s->columns.columns;
  const size_t bytes = (size_t)n * sizeof(double);
  double *const u = entry(s->padded, SIMD_PAD, 0);
  double *const v = entry(s->padded, SIMD_PAD, 1);
  double *const rhs = entry(s->padded, SIMD_PAD, 2);
  memset(s->padded.data, 0,
         cells(s->padded.ld, s->curved + 2) * sizeof(double));
  row_cache_sum(t, &s->cache, k, u);
  u[0] += noise;
  memcpy(v, u, bytes);
  for (int c = 0; c < s->curved; c++) {
    memcpy(rhs + cells(s->padded.ld, c), entry(s->columns, 0, s->order[c]),
           bytes);
  }
  if (!simd->schur(n, u, v, s->curved, rhs, s->padded.ld, &s->steps)) {
    return SOLVE_INDEFINITE;
  }
  out->log_det = -sum_logs(n, s->steps.precision, 1);
  if (s->curved < count) {
    line_innovations(s, u, v);
  }
  for (int c = 0; c < count; c++) {
    for (int i = 0; i < n; i++) {
      *entry(s->scaled, c, i) =
          *entry(s->innovation, i, c) * s->steps.precision[i];
    }
  }
  matrix_zero(s->gram);
  multiply_add(s->gram, 1, s->scaled, as_is(s->innovation));
  for (int c = 0; c < count; c++) {
    for (int r = 0; r < count; r++) {
      *entry(out->gram, s->order[r], s->order[c]) = *entry(s->gram, r, c);
    }
  }
  return SOLVE_OK;
}

engine toeplitz_engine(task *t, const engine_data *data) {
  const int n = data->n;
  const int count = data->columns;
  schur *const s = task_alloc(t, 1, sizeof *s);
  s->order = task_alloc(t, (size_t)count, sizeof(int));
  s->cache = row_cache_grid(t, n);
  s->padded = matrix_new(t, round_up(n, SIMD_PAD) + 3 * SIMD_PAD, count + 2);
  s->innovation = matrix_new(t, n, count);
  s->scaled = matrix_new(t, count, n);
  s->gram = matrix_new(t, count, count);
  s->steps.rho = task_doubles(t, (size_t)n);
  s->steps.precision = task_doubles(t, (size_t)n);
  s->steps.innovation = s->innovation.data;
  return (engine){s, schur_load, schur_solve};
}
