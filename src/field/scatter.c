/* A field at scattered points, by a dense Cholesky factorisation. */
#include "field/field.h"

/* Targets are conditioned so many at a time, unless they are drawn together. */
enum { TARGETS_AT_ONCE = 256 };

static places some_of(const places *at, int first, int count) {
  return (places){
      .count = count,
      .coordinate =
          submatrix(at->coordinate, first, 0, count, at->coordinate.columns),
      .columns = submatrix(at->columns, first, 0, count, at->columns.columns)};
}

/* Writes the covariances of the places a with b, less the noise. Where the two
 * are the same, only the lower triangle is right. */
static void covariances(const field_state *f, const state *s, const places *a,
                        const places *b, matrix out) {
  matrix_zero(out);
  multiply_add(out, 1, a->columns, transposed(b->columns));
  for (int j = 0; j < s->count; j++) {
    const bump own = bump_of(&f->settings->space, &s->parts[j]);
    for (int c = 0; c < b->count; c++) {
      task_check(f->owner);
      for (int r = a == b ? c : 0; r < a->count; r++) {
        double lag[AXES_MAX] = {0};
        for (int i = 0; i < own.axes; i++) {
          lag[i] = *entry(a->coordinate, r, i) - *entry(b->coordinate, c, i);
        }
        *entry(out, r, c) += bump_covariance(&own, lag);
      }
    }
  }
}

static void own_covariance(const field_state *f, const state *s,
                           const places *at, matrix out) {
  covariances(f, s, at, at, submatrix(out, 0, 0, at->count, at->count));
  for (int i = 0; i < at->count; i++) {
    *entry(out, i, i) += s->noise;
  }
}

/* Leaves the factor in the solver, with the whitened values in a last row. */
static double log_likelihood(void *self, const state *s, scorer by) {
  const field_state *const f = self;
  const matrix factor = *(const matrix *)f->solver;
  const int n = factor.columns;
  (void)by;
  own_covariance(f, s, &f->settings->seen, factor);
  matrix_copy(submatrix(factor, n, 0, 1, n), (view){f->settings->y, 0, 1});
  const bool definite = cholesky(f->owner, factor);
  f->host.counts->outcomes[definite ? SOLVE_OK : SOLVE_INDEFINITE]++;
  double squares = 0;
  for (int i = 0; i < n; i++) {
    squares += pow(*entry(factor, n, i), 2);
  }
  return definite ? gaussian_log_density(n, cholesky_log_det(factor), squares)
                  : -INFINITY;
}

static void report(const field_state *f, int first, int count) {
  task *const t = f->owner;
  const matrix factor = *(const matrix *)f->solver;
  const int n = factor.columns;
  const places at = some_of(&f->settings->wanted, first, count);
  task_block *const mark = task_mark(t);
  const matrix cross = matrix_reserve(t, count, n);
  const matrix left = matrix_new(t, count, count);
  const matrix mean = matrix_over(f->path + first, count, 1);
  covariances(f, f->host.now, &at, &f->settings->seen, cross);
  divide_upper(cross, transposed(factor));
  own_covariance(f, f->host.now, &at, left);
  multiply_add_lower(left, -1, cross, transposed(cross));
  matrix_zero(mean);
  multiply_add(mean, 1, cross, (view){entry(factor, n, 0), factor.ld, 0});
  for (int i = 0; i < count; i++) {
    field_report(f, first + i, mean.data[i], fmax(*entry(left, i, i), 0));
  }
  if (f->settings->draws && !cholesky(t, left)) {
    task_fail(t, solve_failure(SOLVE_INDEFINITE));
  }
  for (int c = 0; f->settings->draws && c < count; c++) {
    simd->axpy(count - c, rng_normal(f->host.random), entry(left, c, c),
               mean.data + c);
  }
  task_release(t, mark);
}

static reference_view start(void *self, double *log_lik) {
  const field_state *const f = self;
  *log_lik = log_likelihood(self, f->host.now, SCORE_ENGINE);
  if (*log_lik == -INFINITY) {
    task_fail(f->owner, solve_failure(SOLVE_INDEFINITE));
  }
  return (reference_view){0};
}

static bool redraw(void *self, double *log_lik) {
  const field_state *const f = self;
  const int count = f->settings->wanted.count;
  const int each = f->settings->draws ? count : TARGETS_AT_ONCE;
  if (f->reporting) {
    start(self, log_lik);
    for (int first = 0; first < count; first += each) {
      report(f, first, min_int(each, count - first));
    }
  }
  return true;
}

/* The guide reads the values at their nearest cells, at the scale of their own
 * spacing. */
series_block scatter_block(field_state *f) {
  const places *const seen = &f->settings->seen;
  field_prepare(f);
  const fft *const plan = &f->grid.transform;
  memset(plan->signal, 0, (size_t)plan->size * sizeof(double));
  for (int i = 0; i < seen->count; i++) {
    plan->signal[seen->cell[i]] += f->settings->y[i] * plan->size / seen->count;
  }
  torus_power(&f->grid, f->power);
  field_guide(f, NULL);
  matrix *const factor = task_alloc(f->owner, 1, sizeof *factor);
  *factor =
      matrix_new(f->owner, round_up(seen->count + 1, SIMD_PAD), seen->count);
  factor->rows = seen->count + 1;
  f->solver = factor;
  return (series_block){.self = f,
                        .start = start,
                        .log_likelihood = log_likelihood,
                        .propose = field_propose,
                        .redraw = redraw};
}
