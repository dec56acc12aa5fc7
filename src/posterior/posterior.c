#include "posterior/posterior.h"

#include <math.h>

#include "engine/ski_grid.h"
#include "posterior/grid_smoother.h"

static const double rank_tolerance = 1e-5;

/* Up to SMALL_GRID points, dense algebra is as quick as the grid's. Up to
 * EXACT_GRID steps, a result that needs the whole grid at once can have it. */
enum { SMALL_GRID = 160, EXACT_GRID = 1 << 17 };

/* The mean's coefficients given each of several response columns. */
typedef struct {
  int responses;
  int count;
  matrix columns; /* responses, then the mean's columns */
  matrix gram;
  double *sd;
  matrix factor;   /* count by count: see mean_integrate() */
  matrix estimate; /* responses by count */
} regression;

static void require(task *t, solve_outcome outcome) {
  if (outcome != SOLVE_OK) {
    task_fail(t, solve_failure(outcome));
  }
}

static void require_definite(task *t, bool definite) {
  require(t, definite ? SOLVE_OK : SOLVE_INDEFINITE);
}

void draw_values(const series *s, const draw *d, double *z) {
  series_transform(s, d->power, z);
  for (int k = 0; k < d->latent.count; k++) {
    z[d->latent.row[k]] = d->latent.value[k];
  }
  events_remove(d->events, NULL, s->at.n, z);
}

/* Every response starts as the transformed data. This is the one place where a
 * draw's data are read. */
static regression regression_new(task *t, const series *s, const draw *d,
                                 int responses) {
  const int n = s->at.n;
  regression r = {.responses = responses, .count = mean_column_count(s)};
  r.columns = matrix_new(t, n, responses + r.count);
  r.gram = matrix_new(t, responses + r.count, responses + r.count);
  r.sd = task_doubles(t, MEAN_COLUMNS_MAX);
  draw_values(s, d, r.columns.data);
  matrix_copy(submatrix(r.columns, 0, 1, n, responses - 1),
              (view){r.columns.data, 1, 0});
  mean_columns(s, &d->slope, &s->at,
               submatrix(r.columns, 0, responses, n, r.count));
  mean_prior_sd(s, &d->slope, r.sd);
  return r;
}

static void regression_solve(task *t, regression *r) {
  const matrix work = matrix_new(t, r->count + r->responses, r->count);
  require_definite(t, mean_integrate(t, r->gram, r->sd, work));
  r->factor = submatrix(work, 0, 0, r->count, r->count);
  r->estimate = submatrix(work, r->count, 0, r->responses, r->count);
  divide_lower(r->estimate, as_is(r->factor));
  scale_columns(r->estimate, r->sd);
}

/* Adds the variance of a b to each row's entry of `out`; overwrites a. */
static void add_coefficient_variance(const regression *r, matrix a,
                                     double *out) {
  scale_columns(a, r->sd);
  divide_upper(a, transposed(r->factor));
  add_row_dots(a, a, out);
}

static engine_data data_of(const series *s, int columns) {
  return (engine_data){s->at.n, s->at.time, s->error_variance, columns};
}

static grid_process grid_of(const engine_data *data, const draw *d) {
  return (grid_process){*data, d->noise, d->parts, d->part, GRID_ORDER};
}

static double grid_extent(const engine_data *data) {
  return data->time[data->n - 1] - data->time[0];
}

static bool is_grid(const engine_data *data) {
  const double *const time = data->time;
  bool grid =
      data->error_variance == NULL && grid_extent(data) < 25.0 * data->n;
  for (int i = 0; grid && i < data->n; i++) {
    grid = time[i] == floor(time[i]) && (i == 0 || time[i] > time[i - 1]);
  }
  return grid;
}

/* Whether to work on the grid even where that is approximate: the sweep's cost
 * grows with the square of the number of peaks, and it needs some noise. */
static bool needs_grid(const engine_data *data, const draw *d) {
  double variance = 0;
  int peaks = 0;
  for (int p = 0; p < d->parts; p++) {
    variance += kernel_variance(&d->part[p]);
    peaks += kernel_peaks(&d->part[p]);
  }
  return data->n > DENSE_ROWS_MAX &&
         ((double)peaks * peaks * data->n > 3e6 ||
          d->noise < 1e-7 * variance) &&
         is_grid(data);
}

/* Whether to work on the grid: it is needed, or it is both exact and quick. */
static bool suits_grid(const grid_process *g, const draw *d) {
  return needs_grid(&g->data, d) ||
         (g->data.n > SMALL_GRID && grid_extent(&g->data) <= g->order &&
          is_grid(&g->data) && grid_is_plain(g));
}

static sweep open_sweep(task *t, const observations *data, int parts,
                        const kernel *part) {
  return sweep_new(t, data, parts, part, sweep_extent(data), rank_tolerance);
}

/* A bound on the lags from a time to the data, which rises in fixed steps. */
static double reach_for(const observations *data, double time) {
  const double extent = sweep_extent(data);
  const double offset = time - data->time[0];
  double reach = extent > 0 ? 2 * extent : 1;
  while (reach < fmax(offset, extent - offset)) {
    reach *= 16;
  }
  return reach;
}

static targets some_targets(task *t, const targets *at, int parts, int first,
                            int n) {
  targets some = {n, at->time + first,
                  task_alloc(t, (size_t)parts, sizeof(matrix)), at->explained};
  for (int p = 0; p < parts; p++) {
    some.cross[p] = submatrix(at->cross[p], first, 0, n, at->cross[p].columns);
  }
  if (at->explained.data != NULL) {
    some.explained = submatrix(at->explained, first, 0, n, parts);
  }
  return some;
}

/* The modes depend on the reach. So that no prediction depends on what else is
 * asked, each reach has its own sweep, and the shortest always gives `gram`. */
static void smooth(task *t, const observations *data, int parts,
                   const kernel *part, matrix columns, matrix gram,
                   const targets *at) {
  const double shortest = reach_for(data, data->time[0]);
  const matrix unused = matrix_new(t, gram.rows, gram.columns);
  bool has_gram = false;
  for (int first = 0, end = 0; first < at->n || !has_gram; first = end) {
    const double reach =
        first < at->n ? reach_for(data, at->time[first]) : shortest;
    while (end < at->n && reach_for(data, at->time[end]) == reach) {
      end++;
    }
    task_block *const mark = task_mark(t);
    const targets some = some_targets(t, at, parts, first, end - first);
    sweep s = sweep_new(t, data, parts, part, reach, rank_tolerance);
    require_definite(t, sweep_smooth(t, &s, columns,
                                     reach == shortest ? gram : unused, &some));
    has_gram = has_gram || reach == shortest;
    task_release(t, mark);
  }
}

static void smooth_interpolated(task *t, const engine_data *data, const draw *d,
                                double spacing, regression *r, targets at) {
  ski_grid grid = ski_grid_new(t, data, spacing);
  solve_result result = {.gram = r->gram};
  const observations reduced =
      ski_reduce(t, &grid, r->columns, d->noise, &result);
  kernel *const part = task_alloc(t, (size_t)d->parts, sizeof *part);
  for (int p = 0; p < d->parts; p++) {
    part[p] = ski_kernel(t, &grid, &d->part[p]);
  }
  double *const time = task_doubles(t, (size_t)at.n);
  for (int i = 0; i < at.n; i++) {
    time[i] = (at.time[i] - data->time[0]) / spacing;
  }
  at.time = time;
  smooth(t, &reduced, d->parts, part, grid.values, r->gram, &at);
}

/* Writes the share of the mean's columns that belongs to a part. */
static void part_columns(const series *s, const draw *d, const points *at,
                         const covariate_split *split, int part, matrix out) {
  const int trend_count = out.columns - s->covariates;
  mean_columns(s, &d->slope, at, out);
  if (part > 0) {
    matrix_zero(submatrix(out, 0, 0, at->n,
                          split->part == NULL ? out.columns : trend_count));
  }
  for (int c = 0; split->part != NULL && c < s->covariates; c++) {
    const double own = split->part[c] == part;
    const double offset = ((part == 0) - own) * split->origin[c];
    double *const column = entry(out, 0, trend_count + c);
    for (int i = 0; i < at->n; i++) {
      column[i] = own * column[i] + offset;
    }
  }
}

/* Writes the means (targets by responses, part after part) and, unless their
 * data is NULL, the variances (targets by parts). */
static void condition(task *t, const series *s, const draw *d, const points *at,
                      double spacing, regression *r, const moments *out) {
  const matrix variance = out->variance;
  const engine_data data = data_of(s, r->columns.columns);
  const targets goal = {at->n, at->time,
                        task_alloc(t, (size_t)d->parts, sizeof(matrix)),
                        variance};
  for (int p = 0; p < d->parts; p++) {
    goal.cross[p] = matrix_new(t, at->n, data.columns);
  }
  if (variance.data != NULL) {
    matrix_zero(variance);
  }
  grid_process grid = grid_of(&data, d);
  /* Windows could not tell a slow part from the others. */
  if (d->parts > 1) {
    grid.order = EXACT_GRID;
  }
  if (spacing > 0) {
    smooth_interpolated(t, &data, d, spacing, r, goal);
  } else if (suits_grid(&grid, d)) {
    require(t, grid_means(t, &grid, r->columns, r->gram, &goal));
    require_definite(t,
                     variance.data == NULL || grid_explained(t, &grid, &goal));
  } else {
    const observations direct = direct_observations(&data, d->noise);
    smooth(t, &direct, d->parts, d->part, r->columns, r->gram, &goal);
  }
  regression_solve(t, r);
  const matrix basis_left = matrix_new(t, at->n, r->count);
  for (int p = 0; p < d->parts; p++) {
    /* h - H' K^-1 k: the part of the mean's columns that f does not mimic. */
    part_columns(s, d, at, &out->split, p, basis_left);
    for (int c = 0; c < r->count; c++) {
      simd->axpy(at->n, -1, entry(goal.cross[p], 0, r->responses + c),
                 entry(basis_left, 0, c));
    }
    const matrix own =
        submatrix(out->mean, 0, p * r->responses, at->n, r->responses);
    matrix_copy(own, as_is(goal.cross[p]));
    multiply_add(own, 1, basis_left, transposed(r->estimate));
    for (int c = 0; p == out->split.shifts && c < own.columns; c++) {
      events_add_shifts(d->events, s, at, entry(own, 0, c));
    }
    if (variance.data != NULL) {
      const double prior_variance = kernel_variance(&d->part[p]);
      double *const column = entry(variance, 0, p);
      for (int i = 0; i < at->n; i++) {
        column[i] = fmax(prior_variance - column[i], 0);
      }
      add_coefficient_variance(r, basis_left, column);
    }
  }
}

void posterior_moments(task *t, const series *s, const draw *d,
                       const points *at, double spacing, const moments *out) {
  task_block *const mark = task_mark(t);
  regression r = regression_new(t, s, d, 1);
  condition(t, s, d, at, spacing, &r, out);
  if (out->coefficients.data != NULL) {
    const matrix identity = matrix_new(t, r.count, r.count);
    for (int c = 0; c < r.count; c++) {
      *entry(identity, c, c) = 1;
      *entry(out->coefficients, c, 0) = *entry(r.estimate, 0, c);
      *entry(out->coefficients, c, 1) = 0;
    }
    add_coefficient_variance(&r, identity, entry(out->coefficients, 0, 1));
    if (out->coefficient_root.data != NULL) {
      matrix_copy(out->coefficient_root, as_is(identity));
    }
  }
  task_release(t, mark);
}

/* With the columns of `cross` as further responses, the Gram matrix holds their
 * products through K^-1. Integrating the coefficients out takes W W' from it,
 * for W the responses' rows of mean_integrate(). */
void posterior_linear(task *t, const series *s, const draw *d, matrix cross,
                      double *mean, matrix covariance) {
  const int count = cross.columns;
  task_block *const mark = task_mark(t);
  regression r = regression_new(t, s, d, count + 1);
  matrix_copy(submatrix(r.columns, 0, 1, cross.rows, count), as_is(cross));
  const engine_data data = data_of(s, r.columns.columns);
  grid_process grid = grid_of(&data, d);
  grid.order = EXACT_GRID;
  if (grid_extent(&data) <= grid.order && suits_grid(&grid, d)) {
    require(t, grid_means(t, &grid, r.columns, r.gram, &(targets){0}));
  } else {
    const observations direct = direct_observations(&data, d->noise);
    solve_result result = {.gram = r.gram};
    sweep pass = open_sweep(t, &direct, d->parts, d->part);
    require_definite(t,
                     sweep_filter(t, &pass, r.columns, &result, (matrix){0}));
  }
  const matrix work = matrix_new(t, r.count + r.responses, r.count);
  require_definite(t, mean_integrate(t, r.gram, r.sd, work));
  const matrix w = submatrix(work, r.count, 0, r.responses, r.count);
  multiply_add(submatrix(r.gram, 0, 0, r.responses, r.responses), -1, w,
               transposed(w));
  for (int j = 0; j < count; j++) {
    mean[j] = *entry(r.gram, j + 1, 0);
    simd->axpy(count, -1, entry(r.gram, 1, j + 1), entry(covariance, 0, j));
  }
  task_release(t, mark);
}

/* Draws f plus noise at the data and the targets together. Subtracts the former
 * from `residual`, and writes the latter to `out`. */
static void sample_process(task *t, const series *s, const draw *d,
                           const points *at, rng *r, matrix residual,
                           matrix out) {
  const int n = s->at.n + at->n;
  task_block *const mark = task_mark(t);
  double *const time = task_doubles(t, (size_t)n);
  double *const error = task_doubles(t, (size_t)n);
  bool *const is_target = task_alloc(t, (size_t)n, sizeof(bool));
  for (int k = 0, i = 0, j = 0; k < n; k++) {
    is_target[k] = i == s->at.n || (j < at->n && at->time[j] < s->at.time[i]);
    error[k] = is_target[k] ? 0 : noise_at(s->error_variance, 0, i);
    time[k] = is_target[k] ? at->time[j++] : s->at.time[i++];
  }
  const engine_data merged = {n, time, error, out.columns};
  const engine_data data = data_of(s, out.columns);
  const matrix sample = matrix_new(t, n, out.columns);
  bool on_grid = needs_grid(&data, d) && time[n - 1] - time[0] < 25.0 * n;
  for (int j = 0; on_grid && j < at->n; j++) {
    on_grid = at->time[j] == floor(at->time[j]);
  }
  if (on_grid) {
    const grid_process grid = grid_of(&merged, d);
    require_definite(t, grid_sample(t, &grid, r, sample));
  } else {
    const observations all = direct_observations(&merged, d->noise);
    sweep pass = open_sweep(t, &all, d->parts, d->part);
    require_definite(t, sweep_sample(t, &pass, r, sample));
  }
  for (int c = 0; c < out.columns; c++) {
    for (int k = 0, i = 0, j = 0; k < n; k++) {
      if (is_target[k]) {
        *entry(out, j++, c) = *entry(sample, k, c);
      } else {
        *entry(residual, i++, c) -= *entry(sample, k, c);
      }
    }
  }
  task_release(t, mark);
}

/* A draw from the prior, plus the posterior mean given the data less that draw,
 * is a draw from the posterior (Matheron's rule). */
void posterior_sample(task *t, const series *s, const draw *d, const points *at,
                      rng *r, matrix out) {
  const int n = s->at.n;
  const int paths = out.columns;
  task_block *const mark = task_mark(t);
  regression fit = regression_new(t, s, d, paths);
  const matrix residual = submatrix(fit.columns, 0, 0, n, paths);
  sample_process(t, s, d, at, r, residual, out);

  const matrix coefficient = matrix_new(t, paths, fit.count);
  const matrix columns = matrix_new(t, at->n, fit.count);
  for (size_t i = 0; i < cells(paths, fit.count); i++) {
    coefficient.data[i] = rng_normal(r);
  }
  scale_columns(coefficient, fit.sd);
  mean_columns(s, &d->slope, at, columns);
  multiply_add(out, 1, columns, transposed(coefficient));
  multiply_add(residual, -1, submatrix(fit.columns, 0, paths, n, fit.count),
               transposed(coefficient));

  if (n > 0) {
    const matrix mean = matrix_new(t, at->n, paths);
    condition(t, s, d, at, 0, &fit, &(moments){.mean = mean});
    for (int c = 0; c < paths; c++) {
      simd->axpy(at->n, 1, entry(mean, 0, c), entry(out, 0, c));
    }
  }
  task_release(t, mark);
}

void posterior_one_step(task *t, const series *s, const draw *d, double *out) {
  const int n = s->at.n;
  task_block *const mark = task_mark(t);
  regression r = regression_new(t, s, d, 1);
  const engine_data data = data_of(s, r.columns.columns);
  const matrix innovation = matrix_new(t, n, data.columns);
  if (needs_grid(&data, d)) {
    const grid_process grid = grid_of(&data, d);
    require(t, grid_means(t, &grid, r.columns, r.gram, &(targets){0}));
    require_definite(t, grid_innovations(t, &grid, r.columns, innovation));
  } else {
    const observations direct = direct_observations(&data, d->noise);
    solve_result result = {.gram = r.gram};
    sweep pass = open_sweep(t, &direct, d->parts, d->part);
    require_definite(t, sweep_filter(t, &pass, r.columns, &result, innovation));
  }
  regression_solve(t, &r);
  for (int i = 0; i < n; i++) {
    out[i] = r.columns.data[i] - innovation.data[i];
  }
  multiply_add(matrix_over(out, n, 1), 1,
               submatrix(innovation, 0, 1, n, r.count), transposed(r.estimate));
  events_add_shifts(d->events, s, &s->at, out);
  task_release(t, mark);
}
