#include "posterior/posterior.h"

#include "posterior/condition.h"

/* On a grid, each column takes an iterative solve for the holes. With many
 * columns and more holes than this, the sweep is quicker. */
enum { FEW_HOLES = 32 };

/* With the columns of `cross` as further responses, the Gram matrix holds their
 * products through K^-1. Integrating the coefficients out takes W W' from it,
 * for W the responses' rows of mean_integrate(). A variable's loadings h enter
 * through H' K^-1 k - h, the part of them that the process does not mimic. */
void posterior_linear(task *t, const series *s, const draw *d, matrix cross,
                      matrix loadings, double *mean, matrix covariance) {
  const int count = cross.columns;
  task_block *const mark = task_mark(t);
  regression r = regression_new(t, s, d, count + 1);
  matrix_copy(submatrix(r.columns, 0, 1, cross.rows, count), as_is(cross));
  const engine_data data = data_of(t, s, d, r.columns.columns);
  grid_process grid = grid_of(&data, d);
  grid.order = EXACT_GRID;
  const bool few_holes = grid_extent(&data) < data.n + FEW_HOLES;
  if (grid_extent(&data) <= grid.order &&
      (few_holes ? suits_grid(&grid, d) : needs_grid(&data, d))) {
    require(t, grid_means(t, &grid, r.columns, r.gram, &(targets){0}));
  } else {
    const observations direct = direct_observations(&data, d->noise);
    solve_result result = {.gram = r.gram};
    sweep pass = open_sweep(t, &direct, d->parts, d->part);
    require_definite(t,
                     sweep_filter(t, &pass, r.columns, &result, (matrix){0}));
  }
  for (int c = 0; c < loadings.columns; c++) {
    simd->axpy(count, -1, entry(loadings, 0, c),
               entry(r.gram, 1, r.responses + c));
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

void posterior_one_step(task *t, const series *s, const draw *d, double *out,
                        double *variance) {
  const int n = s->at.n;
  task_block *const mark = task_mark(t);
  regression r = regression_new(t, s, d, 1);
  const engine_data data = data_of(t, s, d, r.columns.columns);
  const matrix innovation = matrix_new(t, n, data.columns + 1);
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
    variance[i] = *entry(innovation, i, data.columns);
  }
  multiply_add(matrix_over(out, n, 1), 1,
               submatrix(innovation, 0, 1, n, r.count), transposed(r.estimate));
  events_add_shifts(d->events, s, &s->at, out);
  task_release(t, mark);
}
