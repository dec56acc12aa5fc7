#include "posterior/precision.h"

#include <math.h>

/* An autoregression of this order stands for the kernel on a longer grid,
 * unless the engine has an order of its own. */
enum { ORDER_MAX = 131072, PART_ORDERS = 3 };
/* The most numbers that a stored sweep may take. */
static const double kept_max = 5e7;

/* Leaves `grid.runs` at 0 if the times are no grid, or a run has holes. */
static void lay_out_runs(task *t, precision *q, int order) {
  if (is_plain_grid(&q->data)) {
    const double extent = q->data.time[q->data.n - 1] - q->data.time[0];
    q->ar.order = min_int(order > 0 ? order : ORDER_MAX, (int)extent);
    q->grid = layout_new(t, &q->data, q->ar.order);
    q->grid.runs *= q->grid.holes == 0;
  }
}

/* Runs of one length share their inverse. */
static void invert_runs(task *t, precision *q) {
  q->inverse = task_alloc(t, (size_t)q->grid.runs, sizeof *q->inverse);
  for (int r = 0; r < q->grid.runs; r++) {
    const int length = q->grid.run[r].length;
    q->inverse[r] = r > 0 && q->inverse[r - 1].n == length
                        ? q->inverse[r - 1]
                        : toeplitz_inverse_new(t, &q->ar, length);
  }
}

static bool factor_runs(task *t, precision *q, const draw *d) {
  q->ar = predictor_new(t, q->ar.order);
  if (!predictor_solve(t, &q->ar,
                       kernel_column(t, d->part, d->noise, q->ar.order + 1))) {
    return false;
  }
  invert_runs(t, q);
  return true;
}

static bool factor_sweep(task *t, precision *q, const engine_options *options,
                         const draw *d) {
  kernel *const k = task_alloc(t, 1, sizeof *k);
  observations data = direct_observations(&q->data, d->noise);
  *k = *d->part;
  if (options->kind == ENGINE_SKI) {
    solve_result unused = {.gram = matrix_new(t, 1, 1)};
    q->rotation = ski_grid_new(t, &q->data, options->spacing);
    q->rotation.turns = task_doubles(t, cells(2 * STENCIL, q->data.n));
    data = ski_reduce(t, &q->rotation, matrix_new(t, q->data.n, 1), d->noise,
                      &unused);
    *k = ski_kernel(t, &q->rotation, k);
  }
  q->pass =
      sweep_new(t, &data, 1, k, sweep_extent(&data), options->rank_tolerance);
  const double kept =
      (double)data.rows * (q->pass.block_rows + 3.0 * q->pass.rank);
  q->blocks = kept <= kept_max ? sweep_factor(t, &q->pass) : NULL;
  return q->blocks != NULL;
}

/* SKI's pass divides each point by its noise if there are error bars. */
static void divide_by_noise(const precision *q, double *x) {
  for (int i = 0; q->data.error_variance != NULL && i < q->data.n; i++) {
    x[i] /= sqrt(q->data.error_variance[i] + q->rotation.pass_noise);
  }
}

/* The sweep takes each column as a row. Without `whiten`, x is taken to be
 * white already. */
static void sweep_columns(task *t, const precision *q, matrix x, bool whiten) {
  task_block *const mark = task_mark(t);
  const matrix rows = matrix_new(t, padded_rows(x.columns), x.rows);
  matrix_copy(submatrix(rows, 0, 0, x.columns, x.rows), transposed(x));
  if (whiten) {
    sweep_whiten(t, &q->pass, q->blocks, rows);
  }
  sweep_solve_back(t, &q->pass, q->blocks, rows);
  matrix_copy(x, transposed(rows));
  task_release(t, mark);
}

/* The remainder of SKI's rotation is pure noise. */
static void rotated_columns(task *t, const precision *q, matrix x,
                            bool whiten) {
  const double noise = q->pass.data.noise;
  const double scale = whiten ? 1 / noise : 1 / sqrt(noise);
  task_block *const mark = task_mark(t);
  const matrix reduced = matrix_new(t, q->rotation.rows, x.columns);
  for (int c = 0; c < x.columns; c++) {
    if (whiten) {
      divide_by_noise(q, entry(x, 0, c));
    }
    ski_rotate(t, &q->rotation, entry(x, 0, c), entry(reduced, 0, c));
    scale_columns(submatrix(x, 0, c, x.rows, 1), &scale);
  }
  sweep_columns(t, q, reduced, whiten);
  for (int c = 0; c < x.columns; c++) {
    ski_unrotate(t, &q->rotation, entry(x, 0, c), entry(reduced, 0, c));
    divide_by_noise(q, entry(x, 0, c));
  }
  task_release(t, mark);
}

static void apply_process(task *t, const precision *q, matrix x, bool whiten) {
  for (int c = 0; c < x.columns; c++) {
    for (int r = 0; r < q->grid.runs; r++) {
      double *const values = entry(x, q->grid.run[r].start, c);
      toeplitz_inverse_apply(&q->inverse[r], values, values);
    }
  }
  if (q->grid.runs == 0 && x.columns > 0) {
    (q->rotation.turns != NULL ? rotated_columns : sweep_columns)(t, q, x,
                                                                  whiten);
  }
}

static bool integrate_mean(task *t, precision *q) {
  const series *const s = q->source;
  const trend *const slope = &q->slope;
  const int count = mean_column_count(s, q->pieces);
  double *const sd = task_doubles(t, (size_t)count);
  const matrix gram = matrix_new(t, count, count);
  q->loading = matrix_new(t, s->at.n, count);
  q->pulled = matrix_new(t, s->at.n, count);
  q->factor = matrix_new(t, count, count);
  mean_columns(s, slope, q->pieces, &s->at, q->loading);
  mean_prior_sd(s, slope, q->pieces, sd);
  matrix_copy(q->pulled, as_is(q->loading));
  apply_process(t, q, q->pulled, true);
  for (int j = 0; j < count; j++) {
    for (int i = j; i < count; i++) {
      *entry(gram, i, j) =
          simd->dot(s->at.n, entry(q->loading, 0, i), entry(q->pulled, 0, j));
    }
  }
  matrix_mirror(gram);
  if (!mean_integrate(t, gram, sd, q->factor)) {
    return false;
  }
  scale_columns(q->loading, sd);
  scale_columns(q->pulled, sd);
  divide_upper(q->loading, transposed(q->factor));
  divide_upper(q->pulled, transposed(q->factor));
  return true;
}

const precision *precision_new(task *t, const series *s,
                               const engine_options *options, const draw *d) {
  precision *const q = task_alloc(t, 1, sizeof *q);
  q->source = s;
  q->slope = d->slope;
  q->pieces = d->pieces;
  q->data = (engine_data){s->at.n, s->at.time, draw_errors(t, s, d), 1};
  lay_out_runs(t, q, options->order);
  const bool definite =
      q->grid.runs > 0 ? factor_runs(t, q, d) : factor_sweep(t, q, options, d);
  return definite && integrate_mean(t, q) ? q : NULL;
}

const precision *precision_without_pieces(task *t, const precision *q) {
  if (q->pieces.count == 0) {
    return q;
  }
  precision *const bare = task_alloc(t, 1, sizeof *bare);
  *bare = *q;
  bare->pieces.count = 0;
  return integrate_mean(t, bare) ? bare : NULL;
}

const precision *precision_cut(task *t, const precision *q) {
  const int size = PART_ORDERS * q->ar.order;
  if (q->grid.runs == 0 || q->grid.longest < 2 * size) {
    return q;
  }
  precision *const cut = task_alloc(t, 1, sizeof *cut);
  layout *const l = &cut->grid;
  *cut = *q;
  l->run =
      task_alloc(t, (size_t)q->grid.runs + (size_t)l->length / (size_t)size,
                 sizeof *l->run);
  l->runs = l->longest = 0;
  for (int r = 0; r < q->grid.runs; r++) {
    const grid_run *const whole = &q->grid.run[r];
    const int parts = max_int(whole->length / size, 1);
    for (int i = 0, start = whole->start; i < parts; i++) {
      const int length = whole->length / parts + (i < whole->length % parts);
      l->run[l->runs++] = (grid_run){.start = start, .length = length};
      l->longest = max_int(l->longest, length);
      start += length;
    }
  }
  invert_runs(t, cut);
  return integrate_mean(t, cut) ? cut : q;
}

/* x is Q times something. `extra` is NULL, or is added to its coefficients. */
static void remove_mean(task *t, const precision *q, double *x,
                        const double *extra) {
  const int n = q->data.n;
  task_block *const mark = task_mark(t);
  const matrix amount = matrix_new(t, q->pulled.columns, 1);
  for (int c = 0; c < amount.rows; c++) {
    amount.data[c] = simd->dot(n, entry(q->loading, 0, c), x) +
                     (extra == NULL ? 0 : extra[c]);
  }
  multiply_add(matrix_over(x, n, 1), -1, q->pulled, as_is(amount));
  task_release(t, mark);
}

void precision_apply(task *t, const precision *q, matrix x) {
  apply_process(t, q, x, true);
  for (int c = 0; c < x.columns; c++) {
    remove_mean(t, q, entry(x, 0, c), NULL);
  }
}

/* Each column of the inverse of a Toeplitz matrix follows from the one before
 * (Trench, 1964). `column` holds column k - 1 without the mean's part. */
static void next_column(const precision *q, int k, double *column) {
  const int n = q->data.n;
  const double *const a = q->ar.filter;
  const double scale = 1 / q->ar.pivot[n - 1];
  for (int i = n - 1; i > 0; i--) {
    column[i] = column[i - 1] + scale * (a[i] * a[k] - a[n - i] * a[n - k]);
  }
  column[0] = scale * a[k];
}

void precision_entries(task *t, const precision *q, const int *row,
                       matrix out) {
  enum { NEAR = 12 };
  const int n = q->data.n;
  const bool whole = q->grid.runs == 1 && q->ar.order == n - 1;
  task_block *const mark = task_mark(t);
  const matrix column = matrix_new(t, n, 1);
  const matrix pulled = matrix_new(t, out.rows, q->pulled.columns);
  for (int c = 0; c < out.rows; c++) {
    task_check(t);
    if (whole && c > 0 && row[c] - row[c - 1] <= NEAR) {
      for (int k = row[c - 1] + 1; k <= row[c]; k++) {
        next_column(q, k, column.data);
      }
    } else {
      matrix_zero(column);
      column.data[row[c]] = 1;
      apply_process(t, q, column, true);
    }
    for (int i = 0; i < out.rows; i++) {
      *entry(out, i, c) = column.data[row[i]];
    }
    for (int m = 0; m < pulled.columns; m++) {
      *entry(pulled, c, m) = *entry(q->pulled, row[c], m);
    }
  }
  multiply_add(out, -1, pulled, transposed(pulled));
  task_release(t, mark);
}

void precision_probe(task *t, const precision *q, rng *r, matrix x) {
  task_block *const mark = task_mark(t);
  const matrix extra = matrix_new(t, 1, q->factor.columns);
  for (int c = 0; c < x.columns; c++) {
    for (int i = 0; i < x.rows; i++) {
      *entry(x, i, c) = rng_normal(r);
    }
  }
  apply_process(t, q, x, false);
  for (int c = 0; c < x.columns; c++) {
    for (int i = 0; i < extra.columns; i++) {
      extra.data[i] = rng_normal(r);
    }
    divide_upper(extra, transposed(q->factor));
    remove_mean(t, q, entry(x, 0, c), extra.data);
  }
  task_release(t, mark);
}
