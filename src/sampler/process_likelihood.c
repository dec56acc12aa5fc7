/* The Gaussian process likelihood, with the mean's coefficients integrated out.
 */
#include <math.h>
#include <string.h>

#include "engine/factory.h"
#include "posterior/gap_draw.h"
#include "sampler/likelihood.h"

typedef struct {
  response *values;
  const series *data;
  const engine_options *options;
  double mean_error_variance;
  engine solver;
  matrix columns; /* the values, and the mean's columns under `slope` */
  trend slope;
  solve_result result;
  matrix work;
  double *sd;
} process;

/* Loads the columns again if the draw changes them. */
static void prepare(task *t, process *p, const draw *d) {
  const int n = p->columns.rows;
  const size_t bytes = (size_t)n * sizeof(double);
  const double *const z = response_values(p->values, d, p->values->fill);
  const trend slope =
      has_knot(&d->slope) ? d->slope : (trend){.shape = SHAPE_LINE};
  const bool new_trend =
      slope.knot != p->slope.knot || slope.shape != p->slope.shape;
  if (new_trend) {
    mean_columns(p->data, &slope, &p->data->at,
                 submatrix(p->columns, 0, 1, n, p->work.columns));
    p->slope = slope;
  }
  if (new_trend || memcmp(p->columns.data, z, bytes) != 0) {
    memcpy(p->columns.data, z, bytes);
    p->solver.load(t, p->solver.self, p->columns);
  }
}

static double process_density(task *t, void *self, const draw *d,
                              solve_outcome *outcome) {
  process *const p = self;
  const int count = p->work.columns;
  prepare(t, p, d);
  *outcome = engine_solve(t, &p->solver, d->part, d->noise, &p->result);
  mean_prior_sd(p->data, &d->slope, p->sd);
  if (*outcome == SOLVE_OK &&
      !mean_integrate(t, p->result.gram, p->sd, p->work)) {
    *outcome = SOLVE_INDEFINITE;
  }
  if (*outcome != SOLVE_OK) {
    return -INFINITY;
  }
  double quadratic = p->result.gram.data[0];
  for (int c = 0; c < count; c++) {
    quadratic -= *entry(p->work, count, c) * *entry(p->work, count, c);
  }
  const double log_det = p->result.log_det + cholesky_log_det(p->work);
  return gaussian_log_density(p->columns.rows, log_det, quadratic) +
         response_log_jacobian(p->values, d);
}

/* From Whittle's information: each independent frequency at which the peak
 * rises above the rest of the spectrum counts about once. */
static spread process_spread(const void *self, const draw *d, int index) {
  const process *const p = self;
  const kernel *const k = d->part;
  const component *const c = &k->parts[index];
  const double span = p->data->span;
  const kernel before = {index, k->parts};
  const kernel after = {k->count - index - 1, c + 1};
  double background =
      (d->noise + p->mean_error_variance) * span / p->data->at.n;
  kernel_add_spectrum(&before, span, 1, &c->frequency, &background);
  kernel_add_spectrum(&after, span, 1, &c->frequency, &background);
  const double contrast =
      fabs(c->weight) * fmin(c->lambda, span) / (4 * background);
  const double visible = contrast / (1 + contrast);
  const double width = span / c->lambda;
  const double reach = 1 + log1p(contrast);
  const double bins = visible * visible * 2 * width * reach * c->harmonics;
  return (spread){1 / sqrt(0.05 + visible * visible * c->harmonics + bins),
                  1 / sqrt(0.1 + bins * reach * reach / 4),
                  (1 / (c->lambda * sqrt(0.1 + bins)) +
                   1 / (span * sqrt(1 + contrast) * (1 + bins))) /
                      c->harmonics};
}

/* Two Gibbs steps: the mean's coefficients given the filled series, and then
 * the holes given those. */
static solve_outcome process_impute(task *t, void *self, const draw *d,
                                    rng *r) {
  process *const p = self;
  const response *const values = p->values;
  const int n = p->columns.rows;
  const int count = p->work.columns;
  solve_outcome outcome = SOLVE_OK;
  process_density(t, p, d, &outcome);
  if (outcome != SOLVE_OK) {
    return outcome;
  }
  task_block *const mark = task_mark(t);
  const matrix coefficient = matrix_new(t, 1, count);
  for (int c = 0; c < count; c++) {
    coefficient.data[c] = *entry(p->work, count, c) + rng_normal(r);
  }
  divide_lower(coefficient, as_is(p->work));
  scale_columns(coefficient, p->sd);
  const matrix residual = matrix_new(t, n, 2);
  matrix_copy(residual, (view){p->columns.data, 1, 0});
  multiply_add(residual, -1, submatrix(p->columns, 0, 1, n, count),
               (view){coefficient.data, 1, 0});
  outcome = gap_draw(t, &values->grid, p->options->order, d->part, d->noise, r,
                     residual.data);
  for (int h = 0; outcome == SOLVE_OK && h < values->grid.holes; h++) {
    const int row = values->grid.hole[h];
    values->fill[h] += *entry(residual, row, 0) - *entry(residual, row, 1);
  }
  task_release(t, mark);
  return outcome;
}

likelihood process_likelihood(task *t, const series *s,
                              const engine_options *options) {
  const int count = mean_column_count(s);
  process *const p = task_alloc(t, 1, sizeof *p);
  p->values = response_new(t, s, options);
  p->data = &p->values->all;
  p->options = options;
  for (int i = 0; i < s->at.n; i++) {
    p->mean_error_variance += noise_at(s->error_variance, 0, i) / s->at.n;
  }
  const engine_data data = {p->data->at.n, p->data->at.time, s->error_variance,
                            count + 1};
  p->solver = engine_new(t, options, &data);
  p->columns = matrix_new(t, data.n, data.columns);
  p->slope.knot = NAN;
  p->result.gram = matrix_new(t, count + 1, count + 1);
  p->work = matrix_new(t, count + 1, count);
  p->sd = task_doubles(t, MEAN_COLUMNS_MAX);
  /* The pseudo-data of counts cover the holes too. */
  const bool imputes =
      p->values->grid.holes > 0 && s->hidden.kind == FAMILY_GAUSSIAN;
  return (likelihood){.self = p,
                      .log_density = process_density,
                      .spread = process_spread,
                      .impute = imputes ? process_impute : NULL,
                      .values = p->values,
                      .options = options,
                      .fallbacks = &p->result.fallbacks};
}
