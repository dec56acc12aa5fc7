/* The whole table Y given the stacked entries. A draw from the prior, plus the
 * posterior mean given the entries less that draw, is a draw from the posterior
 * (Matheron's rule). */
#include "joint/stacked.h"

/* Writes K_r, the common jumps included. */
static void unpack(const stacked *s, int r, matrix out) {
  const double *const own = entry(s->packed, 0, r);
  const double *const common = entry(s->packed, 0, s->whole->settings->size);
  for (int k = 0; k < out.rows; k++) {
    for (int i = k; i < out.rows; i++) {
      const size_t at = packed_at(out.rows, i, k);
      *entry(out, i, k) = *entry(out, k, i) = own[at] + common[at];
    }
  }
}

static matrix prior_table(const stacked *s, matrix scratch) {
  const joint *const j = s->whole;
  const int times = scratch.rows;
  const matrix sources = matrix_new(j->owner, times, j->settings->size);
  const matrix table = matrix_new(j->owner, times, j->settings->size);
  for (int r = 0; r < sources.columns; r++) {
    unpack(s, r, scratch);
    /* A trend's variance may swamp a tiny noise to rounding. */
    for (int i = 0; i < times; i++) {
      *entry(scratch, i, i) *= 1 + 1e-11;
    }
    if (!cholesky(j->owner, scratch)) {
      task_fail(j->owner, solve_failure(SOLVE_INDEFINITE));
    }
    for (int k = 0; k < times; k++) {
      simd->axpy(times - k, rng_normal(j->random), entry(scratch, k, k),
                 entry(sources, k, r));
    }
  }
  multiply_add(table, 1, sources, transposed(j->mix.loading));
  return table;
}

/* Writes the covariances of column p with the entries, and its variances. */
static void column_covariances(const stacked *s, int p, matrix scratch,
                               matrix cross, double *variance) {
  const matrix loading = s->whole->mix.loading;
  matrix_zero(cross);
  for (int r = 0; r < loading.columns; r++) {
    const double own = *entry(loading, p, r);
    unpack(s, r, scratch);
    for (int a = 0; a < s->n; a++) {
      simd->axpy(cross.rows, own * *entry(loading, s->column[a], r),
                 entry(scratch, 0, s->row[a]), entry(cross, 0, a));
    }
    for (int i = 0; i < cross.rows; i++) {
      variance[i] += own * own * *entry(scratch, i, i);
    }
  }
}

void stacked_report(void *self, matrix out) {
  stacked *const s = self;
  const joint *const j = s->whole;
  task *const t = j->owner;
  const int times = j->settings->times;
  const int size = j->settings->size;
  task_block *const mark = task_mark(t);
  stacked_turn(s, -1);
  if (stacked_factor(s, -1) == -INFINITY) {
    task_fail(t, solve_failure(SOLVE_INDEFINITE));
  }
  const matrix scratch = matrix_new(t, times, times);
  const matrix table = prior_table(s, scratch);
  /* The entries less the prior's draw, and the entries, both whitened. */
  const matrix white = matrix_new(t, 2, s->n);
  for (int a = 0; a < s->n; a++) {
    *entry(white, 1, a) = *entry(j->values, s->row[a], s->column[a]);
    *entry(white, 0, a) = *entry(white, 1, a) -
                          *entry(table, s->row[a], s->column[a]) -
                          sqrt(s->error_variance[a]) * rng_normal(j->random);
  }
  divide_upper(white, transposed(s->factor));
  const matrix cross = matrix_new(t, times, s->n);
  const matrix own = matrix_new(t, times, 4);
  for (int p = 0; p < size; p++) {
    matrix_zero(own);
    column_covariances(s, p, scratch, cross, entry(own, 0, 2));
    divide_upper(cross, transposed(s->factor));
    multiply_add(submatrix(own, 0, 0, times, 2), 1, cross, transposed(white));
    add_row_dots(cross, cross, entry(own, 0, 3));
    for (int i = 0; i < times; i++) {
      *entry(out, i * size + p, 0) = *entry(table, i, p) + *entry(own, i, 0);
      *entry(out, i * size + p, 1) = *entry(own, i, 1);
      *entry(out, i * size + p, 2) =
          fmax(*entry(own, i, 2) - *entry(own, i, 3), 0);
    }
  }
  task_release(t, mark);
}
