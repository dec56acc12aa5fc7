#include "block/likelihood.h"

#include <math.h>
#include <string.h>

#include "engine/factory.h"
#include "posterior/gap_draw.h"

/* Makes the engine anew, for a mean of so many columns. */
static void lay_out(likelihood *l, int count) {
  const series *const s = l->data;
  const engine_data data = {s->at.n, s->at.time,
                            s->groups > 0 ? l->errors : s->error_variance,
                            count + 1};
  task_release(l->room, NULL);
  l->solver = engine_new(l->room, l->options, &data);
  l->columns = matrix_new(l->room, data.n, data.columns);
  l->result.gram = matrix_new(l->room, count + 1, count + 1);
  l->work = matrix_new(l->room, count + 1, count);
  l->slope = no_trend_yet;
}

/* Loads the columns again if the draw changes them. */
static void prepare(task *t, likelihood *l, const draw *d) {
  const int n = l->data->at.n;
  const int count = mean_column_count(l->data, d->pieces);
  const size_t bytes = (size_t)n * sizeof(double);
  if (count != l->work.columns) {
    lay_out(l, count);
  }
  const double *const z = response_values(l->values, d, l->values->fill);
  const bool new_mean =
      !same_columns(&d->slope, &l->slope) || !same_pieces(d->pieces, l->pieces);
  if (new_mean) {
    mean_columns(l->data, &d->slope, d->pieces, &l->data->at,
                 submatrix(l->columns, 0, 1, n, count));
    l->slope = d->slope;
    l->pieces = pieces_copy(d->pieces, l->piece_room);
  }
  bool new_errors = false;
  for (int g = 0; g < l->data->groups; g++) {
    new_errors |= l->extra[g] != d->extra[g];
    l->extra[g] = d->extra[g];
  }
  if (new_errors) {
    series_errors(l->data, d->extra, l->errors);
  }
  if (new_mean || new_errors || memcmp(l->columns.data, z, bytes) != 0) {
    memcpy(l->columns.data, z, bytes);
    l->solver.load(t, l->solver.self, l->columns);
  }
}

double likelihood_log_density(task *t, likelihood *l, const draw *d) {
  prepare(t, l, d);
  const int count = l->work.columns;
  l->outcome = engine_solve(t, &l->solver, d->part, d->noise, &l->result);
  mean_prior_sd(l->data, &d->slope, d->pieces, l->sd);
  if (l->outcome == SOLVE_OK &&
      !mean_integrate(t, l->result.gram, l->sd, l->work)) {
    l->outcome = SOLVE_INDEFINITE;
  }
  if (l->outcome != SOLVE_OK) {
    return -INFINITY;
  }
  double quadratic = l->result.gram.data[0];
  for (int c = 0; c < count; c++) {
    quadratic -= *entry(l->work, count, c) * *entry(l->work, count, c);
  }
  const double log_det = l->result.log_det + cholesky_log_det(l->work);
  return gaussian_log_density(l->columns.rows, log_det, quadratic) +
         response_log_jacobian(l->values, d);
}

/* From Whittle's information: each independent frequency at which the peak
 * rises above the rest of the spectrum counts about once. */
step_spread likelihood_spread(const series *s, double error_variance,
                              const draw *d, int index) {
  const kernel *const k = d->part;
  const component *const c = &k->parts[index];
  const double span = s->span;
  const kernel before = {index, k->parts};
  const kernel after = {k->count - index - 1, c + 1};
  double background = (d->noise + error_variance) * span / s->at.n;
  kernel_add_spectrum(&before, span, 1, &c->frequency, &background);
  kernel_add_spectrum(&after, span, 1, &c->frequency, &background);
  const double contrast =
      fabs(c->weight) * fmin(c->lambda, span) / (4 * background);
  const double visible = contrast / (1 + contrast);
  const double width = span / c->lambda;
  const double reach = 1 + log1p(contrast);
  const double bins = visible * visible * 2 * width * reach * c->harmonics;
  return (step_spread){1 / sqrt(0.05 + visible * visible * c->harmonics + bins),
                       1 / sqrt(0.1 + bins * reach * reach / 4),
                       (1 / (c->lambda * sqrt(0.1 + bins)) +
                        1 / (span * sqrt(1 + contrast) * (1 + bins))) /
                           c->harmonics};
}

/* Two Gibbs steps: the mean's coefficients given the filled series, and then
 * the holes given those. */
bool likelihood_impute(task *t, likelihood *l, const draw *d, rng *r) {
  const response *const values = l->values;
  likelihood_log_density(t, l, d);
  const int n = l->columns.rows;
  const int count = l->work.columns;
  if (l->outcome != SOLVE_OK) {
    return false;
  }
  task_block *const mark = task_mark(t);
  const matrix coefficient = matrix_new(t, 1, count);
  for (int c = 0; c < count; c++) {
    coefficient.data[c] = *entry(l->work, count, c) + rng_normal(r);
  }
  divide_lower(coefficient, as_is(l->work));
  scale_columns(coefficient, l->sd);
  const matrix residual = matrix_new(t, n, 2);
  matrix_copy(residual, (view){l->columns.data, 1, 0});
  multiply_add(residual, -1, submatrix(l->columns, 0, 1, n, count),
               (view){coefficient.data, 1, 0});
  l->outcome =
      gap_draw(t, &values->grid, l->order, d->part, d->noise, r, residual.data);
  for (int h = 0; l->outcome == SOLVE_OK && h < values->grid.holes; h++) {
    const int row = values->grid.hole[h];
    values->fill[h] += *entry(residual, row, 0) - *entry(residual, row, 1);
  }
  task_release(t, mark);
  return l->outcome == SOLVE_OK;
}

likelihood *likelihood_new(task *t, const series *s,
                           const engine_options *options) {
  likelihood *const l = task_alloc(t, 1, sizeof *l);
  l->values = response_new(t, s, options);
  l->data = &l->values->all;
  l->order = options->order;
  for (int i = 0; i < s->at.n; i++) {
    l->mean_error_variance += noise_at(s->error_variance, 0, i) / s->at.n;
  }
  if (s->groups > 0) {
    l->errors = task_doubles(t, (size_t)s->at.n);
    series_errors(s, l->extra, l->errors);
  }
  l->options = options;
  l->room = task_child(t);
  l->work.columns = -1;
  l->piece_room = task_alloc(t, (size_t)s->pieces.most, sizeof(held_piece));
  l->sd = task_doubles(t, MEAN_COLUMNS_MAX);
  return l;
}
