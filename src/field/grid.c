/* A field on a grid. The grid lies in a larger torus, whose other cells are
 * unseen, as its gaps are. Each iteration draws them and the mean's
 * coefficients, and the bumps then move under the likelihood of the whole
 * torus. */
#include "field/whittle.h"

/* A solve ends once the squared error, in posterior standard deviations, is
 * bounded by this much for each seen cell. */
static const double solve_tolerance = 1e-4;
enum { SOLVE_STEPS_MAX = 20000 };

typedef struct {
  whittle *model;
  double *forward, *inverse; /* eigenvalues for torus_filter() */
  double *mean_weights;      /* the last solution for the data themselves */
} grid_solver;

/* Puts x at the seen cells, and filters the torus. */
static void filter_seen(const field_state *f, const double *eigenvalue,
                        const double *x) {
  const places *const seen = &f->settings->seen;
  double *const signal = f->grid.transform.signal;
  memset(signal, 0, (size_t)f->grid.transform.size * sizeof *signal);
  for (int i = 0; i < seen->count; i++) {
    signal[seen->cell[i]] = x[i];
  }
  torus_filter(&f->grid, eigenvalue);
}

static void gather(const places *at, const double *signal, double *out) {
  for (int i = 0; i < at->count; i++) {
    out[i] = signal[at->cell[i]];
  }
}

/* Adds the mean with the coefficients b, times `sign`. */
static void add_mean(const places *at, double sign, const double *b,
                     double *out) {
  for (int c = 0; c < at->columns.columns; c++) {
    simd->axpy(at->count, sign * b[c], entry(at->columns, 0, c), out);
  }
}

/* Adds to b the coefficients that some weights of the seen cells imply. */
static void add_coefficients(const places *seen, const double *weights,
                             double *b) {
  for (int c = 0; c < seen->columns.columns; c++) {
    b[c] += simd->dot(seen->count, entry(seen->columns, 0, c), weights);
  }
}

/* The covariance of the seen values, with their mean's, times x. */
static void covariance_times(const field_state *f, const double *x,
                             double *out) {
  const places *const seen = &f->settings->seen;
  filter_seen(f, ((const grid_solver *)f->solver)->forward, x);
  gather(seen, f->grid.transform.signal, out);
  for (int c = 0; c < seen->columns.columns; c++) {
    const double *const column = entry(seen->columns, 0, c);
    simd->axpy(seen->count, simd->dot(seen->count, column, x), column, out);
  }
}

/* Conjugate gradients from x as it is. The preconditioner is the precision of
 * the whole torus, at the seen cells. It is at least their own precision, so
 * the residual's size under it bounds the error. */
static void solve(const field_state *f, const double *values, double *x) {
  const places *const seen = &f->settings->seen;
  const int n = seen->count;
  task_block *const mark = task_mark(f->owner);
  double *const residual = task_doubles(f->owner, (size_t)n);
  double *const direction = task_doubles(f->owner, (size_t)n);
  double *const work = task_doubles(f->owner, (size_t)n);
  covariance_times(f, x, work);
  memcpy(residual, values, (size_t)n * sizeof *residual);
  simd->axpy(n, -1, work, residual);
  double before = INFINITY;
  for (int step = 0;; step++) {
    task_check(f->owner);
    filter_seen(f, ((const grid_solver *)f->solver)->inverse, residual);
    gather(seen, f->grid.transform.signal, work);
    const double size = simd->dot(n, residual, work);
    if (size < solve_tolerance * n) {
      break;
    }
    if (step == SOLVE_STEPS_MAX || !isfinite(size)) {
      task_fail(f->owner, "The solver for the gaps did not converge. The field "
                          "may have next to no noise: add a little.");
    }
    for (int i = 0; i < n; i++) {
      direction[i] = work[i] + size / before * direction[i];
    }
    covariance_times(f, direction, work);
    const double length = size / simd->dot(n, direction, work);
    simd->axpy(n, length, direction, x);
    simd->axpy(n, -length, work, residual);
    before = size;
  }
  task_release(f->owner, mark);
}

/* The field without its noise on the whole torus, and the mean's coefficients.
 */
typedef struct {
  double *signal, *coefficient;
} field_draw;

static field_draw draw_new(const field_state *f) {
  return (field_draw){
      task_doubles(f->owner, (size_t)f->grid.transform.size),
      task_doubles(f->owner, (size_t)f->settings->seen.columns.columns)};
}

/* Adds what some weights of the seen cells imply for a draw. */
static void add_weights(const field_state *f, const double *weights,
                        field_draw d) {
  const places *const seen = &f->settings->seen;
  filter_seen(f, ((const grid_solver *)f->solver)->forward, weights);
  simd->axpy(f->grid.transform.size, 1, f->grid.transform.signal, d.signal);
  for (int i = 0; i < seen->count; i++) {
    d.signal[seen->cell[i]] -= f->host.now->noise * weights[i];
  }
  add_coefficients(seen, weights, d.coefficient);
}

static double *values_at(const field_state *f, const places *at, field_draw d) {
  double *const out = task_doubles(f->owner, (size_t)at->count);
  gather(at, d.signal, out);
  add_mean(at, 1, d.coefficient, out);
  return out;
}

/* A draw from the prior, plus the posterior mean given what it lacks of the
 * data (Matheron's rule). */
static field_draw draw_field(const field_state *f) {
  const grid_solver *const own = f->solver;
  const places *const seen = &f->settings->seen;
  const fft *const plan = &f->grid.transform;
  const double noise = f->host.now->noise;
  rng *const r = f->host.random;
  const field_draw d = draw_new(f);
  for (int k = 0; k < plan->bins; k++) {
    own->forward[k] = sqrt(own->model->spectrum[k] - noise) / plan->size;
  }
  for (int i = 0; i < plan->size; i++) {
    plan->signal[i] = rng_normal(r);
  }
  torus_filter(&f->grid, own->forward);
  memcpy(d.signal, plan->signal, (size_t)plan->size * sizeof(double));
  for (int c = 0; c < seen->columns.columns; c++) {
    d.coefficient[c] = rng_normal(r);
  }
  for (int k = 0; k < plan->bins; k++) {
    own->forward[k] = own->model->spectrum[k] / plan->size;
    own->inverse[k] = 1 / (own->model->spectrum[k] * plan->size);
  }
  double *const lacking = values_at(f, seen, d);
  for (int i = 0; i < seen->count; i++) {
    lacking[i] = f->settings->y[i] - lacking[i] - sqrt(noise) * rng_normal(r);
  }
  double *const weights = task_doubles(f->owner, (size_t)seen->count);
  solve(f, lacking, weights);
  add_weights(f, weights, d);
  return d;
}

static void report(const field_state *f, field_draw d) {
  const grid_solver *const own = f->solver;
  const places *const wanted = &f->settings->wanted;
  const double noise = f->host.now->noise;
  const double *const drawn = values_at(f, wanted, d);
  const field_draw centre = draw_new(f);
  if (!f->settings->draws) {
    solve(f, f->settings->y, own->mean_weights);
    add_weights(f, own->mean_weights, centre);
  }
  const double *const mean = values_at(f, wanted, centre);
  for (int i = 0; i < wanted->count; i++) {
    field_report(f, i, mean[i], pow(drawn[i] - mean[i], 2) + noise);
    f->path[i] = drawn[i] + sqrt(noise) * rng_normal(f->host.random);
  }
}

/* Given the field, only the seen cells tell of the noise, so this step is not
 * slowed by the unseen ones. The proposal is the posterior under a flat prior
 * on its logarithm. */
static void redraw_noise(const field_state *f, const double *fitted) {
  const field_settings *const s = f->settings;
  double squares = 0;
  for (int i = 0; i < s->seen.count; i++) {
    squares += pow(s->y[i] - fitted[i], 2);
  }
  const double noise =
      squares / (2 * rng_gamma_above(f->host.random, s->seen.count / 2.0, 0));
  const double log_ratio = hyperprior_log_density(s->noise, noise) -
                           hyperprior_log_density(s->noise, f->host.now->noise);
  if (noise >= s->noise_min && log_ratio > -rng_exponential(f->host.random)) {
    f->host.now->noise = noise;
  }
}

static bool redraw(void *self, double *log_lik) {
  const field_state *const f = self;
  const field_settings *const s = f->settings;
  whittle *const model = ((const grid_solver *)f->solver)->model;
  double *const signal = f->grid.transform.signal;
  task_block *const mark = task_mark(f->owner);
  whittle_build(model);
  const field_draw d = draw_field(f);
  if (f->reporting) {
    report(f, d);
  }
  if (!s->held) {
    double *const fitted = values_at(f, &s->seen, d);
    redraw_noise(f, fitted);
    for (int i = 0; i < f->grid.transform.size; i++) {
      signal[i] =
          d.signal[i] + sqrt(f->host.now->noise) * rng_normal(f->host.random);
    }
    for (int i = 0; i < s->seen.count; i++) {
      signal[s->seen.cell[i]] = d.signal[s->seen.cell[i]] + s->y[i] - fitted[i];
    }
    torus_power(&f->grid, f->power);
    whittle_build(model);
    field_guide(f, f->host.counts->adapting ? model->spectrum : NULL);
    *log_lik = whittle_load(model);
  }
  task_release(f->owner, mark);
  return true;
}

static double log_likelihood(void *self, const state *s, scorer by) {
  const field_state *const f = self;
  (void)by;
  f->host.counts->outcomes[SOLVE_OK]++;
  return whittle_log_lik(((const grid_solver *)f->solver)->model, s);
}

/* The first iteration's redraw() finds the likelihood. */
static reference_view start(void *self, double *log_lik) {
  (void)self;
  *log_lik = 0;
  return (reference_view){0};
}

series_block grid_block(field_state *f) {
  field_prepare(f);
  const size_t bins = (size_t)f->grid.transform.bins;
  grid_solver *const own = task_alloc(f->owner, 1, sizeof *own);
  own->model = whittle_new(f);
  own->forward = task_doubles(f->owner, bins);
  own->inverse = task_doubles(f->owner, bins);
  own->mean_weights = task_doubles(f->owner, (size_t)f->settings->seen.count);
  f->solver = own;
  return (series_block){.self = f,
                        .start = start,
                        .log_likelihood = log_likelihood,
                        .propose = field_propose,
                        .redraw = redraw};
}
