#include "posterior/condition.h"

#include <math.h>

#include "engine/ski_grid.h"

static const double rank_tolerance = 1e-5;

static double draw_variance(const draw *d) {
  double variance = 0;
  for (int p = 0; p < d->parts; p++) {
    variance += kernel_variance(&d->part[p]);
  }
  return variance;
}

bool needs_grid(const engine_data *data, const draw *d) {
  int peaks = 0;
  for (int p = 0; p < d->parts; p++) {
    peaks += kernel_peaks(&d->part[p]);
  }
  return data->n > DENSE_ROWS_MAX &&
         ((double)peaks * peaks * data->n > 3e6 ||
          d->noise < 1e-7 * draw_variance(d)) &&
         is_plain_grid(data);
}

/* Where the recursion for variances would lose its digits, a grid without holes
 * still has a quick factor. */
bool suits_grid(const grid_process *g, const draw *d) {
  const bool unbroken = grid_extent(&g->data) < g->data.n &&
                        g->data.n <= DENSE_ROWS_MAX &&
                        d->noise > 1e-9 * draw_variance(d);
  return needs_grid(&g->data, d) ||
         (g->data.n > SMALL_GRID && grid_extent(&g->data) <= g->order &&
          is_plain_grid(&g->data) && (unbroken || grid_is_plain(g)));
}

sweep open_sweep(task *t, const observations *data, int parts,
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

/* Fills the targets and the Gram matrix, by the solver that suits the data. */
static void solve(task *t, const engine_data *data, const draw *d,
                  double spacing, regression *r, const targets *goal) {
  grid_process grid = grid_of(data, d);
  /* Windows could not tell a slow part from the others. */
  if (d->parts > 1) {
    grid.order = EXACT_GRID;
  }
  if (spacing > 0) {
    smooth_interpolated(t, data, d, spacing, r, *goal);
  } else if (suits_grid(&grid, d)) {
    require(t, grid_means(t, &grid, r->columns, r->gram, goal));
    require_definite(t, goal->explained.data == NULL ||
                            grid_explained(t, &grid, goal));
  } else {
    const observations direct = direct_observations(data, d->noise);
    smooth(t, &direct, d->parts, d->part, r->columns, r->gram, goal);
  }
}

/* Writes the share of the mean's columns that belongs to a part. */
static void part_columns(const series *s, const draw *d, const points *at,
                         const covariate_split *split, int part, matrix out) {
  mean_columns(s, &d->slope, d->pieces, at, out);
  for (int c = 0; c < out.columns; c++) {
    const int covariate = mean_covariate(s, d->pieces, c);
    const bool parted = split->part != NULL && covariate >= 0;
    const double own = (parted ? split->part[covariate] : 0) == part;
    const double offset =
        parted ? ((part == 0) - own) * split->origin[covariate] : 0;
    double *const column = entry(out, 0, c);
    for (int i = 0; (own == 0 || offset != 0) && i < at->n; i++) {
      column[i] = own * column[i] + offset;
    }
  }
}

/* With no data there is nothing to learn from, and with neither a kernel nor a
 * mean there is nothing to learn. */
static bool needs_solve(const series *s, const draw *d) {
  return s->at.n > 0 && (d->parts > 1 || d->part->count > 0 ||
                         mean_column_count(s, d->pieces) > 0);
}

conditioned condition(task *t, const series *s, const draw *d, const points *at,
                      double spacing, bool with_variance, matrix further) {
  conditioned c = {s, d, regression_new(t, s, d, 1 + further.columns),
                   task_alloc(t, (size_t)d->parts, sizeof(matrix)),
                   with_variance ? matrix_new(t, at->n, d->parts)
                                 : (matrix){0}};
  regression *const r = &c.fit;
  if (further.columns > 0) {
    matrix_copy(submatrix(r->columns, 0, 1, s->at.n, further.columns),
                as_is(further));
  }
  const engine_data data = data_of(t, s, d, r->columns.columns);
  const targets goal = {at->n, at->time, c.cross, c.variance};
  for (int p = 0; p < d->parts; p++) {
    c.cross[p] = matrix_new(t, at->n, data.columns);
  }
  if (needs_solve(s, d)) {
    solve(t, &data, d, spacing, r, &goal);
  }
  regression_solve(t, r);
  for (int p = 0; with_variance && p < d->parts; p++) {
    const double prior_variance = kernel_variance(&d->part[p]);
    double *const column = entry(c.variance, 0, p);
    for (int i = 0; i < at->n; i++) {
      column[i] = fmax(prior_variance - column[i], 0);
    }
  }
  return c;
}

matrix part_mean(task *t, const conditioned *c, const points *at,
                 const covariate_split *split, int part, double *out) {
  const regression *const r = &c->fit;
  const matrix left = matrix_new(t, at->n, r->count);
  const matrix mean = matrix_over(out, at->n, 1);
  part_columns(c->data, c->from, at, split, part, left);
  for (int k = 0; k < r->count; k++) {
    simd->axpy(at->n, -1, entry(c->cross[part], 0, r->responses + k),
               entry(left, 0, k));
  }
  matrix_copy(mean, as_is(c->cross[part]));
  multiply_add(mean, 1, left, transposed(r->estimate));
  return left;
}
