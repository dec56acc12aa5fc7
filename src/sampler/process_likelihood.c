/* The Gaussian process likelihood, with the mean's coefficients integrated out.
 */
#include <math.h>

#include "engine/factory.h"
#include "sampler/likelihood.h"

/* An engine, and what its columns were last built from. */
typedef struct {
  engine solver;
  matrix columns;
  double power;
  trend slope;
  bool imputed; /* the gaps have been redrawn since */
} loaded_engine;

typedef struct {
  const series *data;
  points fill;
  points all; /* the data and the filled gaps, merged */
  int *place; /* in `all`, of each value and then each filled gap */
  double *z;  /* in the order of `place` */
  double mean_error_variance;
  loaded_engine full, rough;
  solve_result result;
  matrix work;
  double *sd;
  double power; /* of z */
  double log_jacobian;
} process;

/* Rebuilds the columns if the draw changes them. */
static void prepare(task *t, process *p, loaded_engine *e, const draw *d) {
  const int n = p->all.n;
  const trend slope =
      has_knot(&d->slope) ? d->slope : (trend){.shape = SHAPE_LINE};
  const bool new_values = d->power != e->power || e->imputed;
  const bool new_trend =
      slope.knot != e->slope.knot || slope.shape != e->slope.shape;
  if (d->power != p->power) {
    p->log_jacobian = series_transform(p->data, d->power, p->z) -
                      p->fill.n * log(p->data->scaling.scale);
    p->power = d->power;
  }
  for (int i = 0; new_values && i < n; i++) {
    e->columns.data[p->place[i]] = p->z[i];
  }
  if (new_trend) {
    mean_columns(p->data, &slope, &p->all,
                 submatrix(e->columns, 0, 1, n, p->work.columns));
  }
  if (new_values || new_trend) {
    e->solver.load(t, e->solver.self, e->columns);
  }
  e->power = d->power;
  e->slope = slope;
  e->imputed = false;
}

static double density_under(task *t, process *p, loaded_engine *e,
                            const draw *d, solve_outcome *outcome) {
  const int count = p->work.columns;
  prepare(t, p, e, d);
  *outcome = engine_solve(t, &e->solver, d->part, d->noise, &p->result);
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
  return gaussian_log_density(p->all.n, log_det, quadratic) + p->log_jacobian;
}

static double full_density(task *t, void *self, const draw *d,
                           solve_outcome *outcome) {
  return density_under(t, self, &((process *)self)->full, d, outcome);
}

static double rough_density(task *t, void *self, const draw *d,
                            solve_outcome *outcome) {
  return density_under(t, self, &((process *)self)->rough, d, outcome);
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

static void process_impute(task *t, void *self, const draw *d, rng *r) {
  process *const p = self;
  posterior_sample(t, p->data, d, &p->fill, r,
                   matrix_over(p->z + p->data->at.n, p->fill.n, 1));
  p->full.imputed = p->rough.imputed = true;
}

/* A filled gap may have any covariates, and gets zeros. */
static void merge_points(task *t, process *p) {
  const points *const at = &p->data->at;
  const int n = at->n + p->fill.n;
  double *const time = task_doubles(t, (size_t)n);
  const matrix xreg = matrix_new(t, n, p->data->covariates);
  p->place = task_alloc(t, (size_t)n, sizeof(int));
  for (int k = 0, i = 0, j = 0; k < n; k++) {
    if (i == at->n || (j < p->fill.n && p->fill.time[j] < at->time[i])) {
      time[k] = p->fill.time[j];
      p->place[at->n + j++] = k;
      continue;
    }
    for (int c = 0; c < xreg.columns; c++) {
      *entry(xreg, k, c) = at->xreg[(size_t)i + cells(at->n, c)];
    }
    time[k] = at->time[i];
    p->place[i++] = k;
  }
  p->all = (points){n, time, xreg.data};
}

static loaded_engine load_later(task *t, const engine_options *options,
                                const engine_data *data) {
  return (loaded_engine){.solver = engine_new(t, options, data),
                         .columns = matrix_new(t, data->n, data->columns),
                         .power = NAN,
                         .slope = {.knot = NAN}};
}

likelihood process_likelihood(task *t, const series *s, const points *fill,
                              const engine_options *options) {
  const int count = mean_column_count(s);
  process *const p = task_alloc(t, 1, sizeof *p);
  p->data = s;
  p->fill = *fill;
  merge_points(t, p);
  for (int i = 0; i < s->at.n; i++) {
    p->mean_error_variance += noise_at(s->error_variance, 0, i) / s->at.n;
  }
  const engine_data data = {p->all.n, p->all.time, s->error_variance,
                            count + 1};
  const engine_options rough = {.kind = ENGINE_VECCHIA,
                                .order = options->rough_order};
  p->full = load_later(t, options, &data);
  if (rough.order > 0) {
    p->rough = load_later(t, &rough, &data);
  }
  p->z = task_doubles(t, (size_t)data.n);
  p->result.gram = matrix_new(t, count + 1, count + 1);
  p->work = matrix_new(t, count + 1, count);
  p->sd = task_doubles(t, MEAN_COLUMNS_MAX);
  p->power = NAN;
  return (likelihood){p,
                      full_density,
                      rough.order > 0 ? rough_density : NULL,
                      process_spread,
                      fill->n > 0 ? process_impute : NULL,
                      &p->result.fallbacks};
}
