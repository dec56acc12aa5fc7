#include "posterior/grid_smoother.h"

#include <math.h>
#include <string.h>

#include "posterior/gap_solver.h"
#include "posterior/lag_table.h"

enum { ONE_STEP_ORDER = 512 };

bool grid_predictor(task *t, const grid_process *g, predictor *p) {
  double *const column = lag_values(t, g->part, g->parts, 0, p->order + 1);
  column[0] += g->noise;
  return predictor_solve(t, p, column);
}

static int extent_of(const engine_data *data) {
  return (int)(data->time[data->n - 1] - data->time[0]);
}

/* The order + 1 completed values around some targets, solved for. Within one
 * window the autoregression is exact, so the kernel itself may be used. */
typedef struct {
  toeplitz_inverse inverse;
  int start; /* -1 before the first */
  matrix weight;
} window;

static int window_start(const window *w, int length, double position) {
  const int stride = max_int(w->inverse.n / 4, 1);
  const double start =
      (floor(position / stride) + 0.5) * stride - w->inverse.n / 2.0;
  return (int)fmax(fmin(start, length - w->inverse.n), 0);
}

/* Predicts targets from `first` on, as many as share a window and a table of
 * lags. Returns the next target. */
static int predict_from_window(task *t, const grid_process *g, matrix completed,
                               window *w, const targets *at, int first) {
  const int size = w->inverse.n;
  const double position = at->time[first] - g->data.time[0];
  const int start = window_start(w, completed.rows, position);
  for (int c = 0; start != w->start && c < completed.columns; c++) {
    toeplitz_inverse_apply(&w->inverse, entry(completed, start, c),
                           entry(w->weight, 0, c));
  }
  w->start = start;
  const int last = run_end(at->time, first, at->n, size);
  int end = first + 1;
  while (end < last && window_start(w, completed.rows,
                                    at->time[end] - g->data.time[0]) == start) {
    end++;
  }
  const int reach = (int)(at->time[end - 1] - at->time[first]);
  for (int p = 0; p < g->parts; p++) {
    if (g->part[p].count == 0) {
      continue;
    }
    task_block *const mark = task_mark(t);
    const lag_table table =
        lag_table_new(t, &g->part[p], size, position - start, reach);
    double *const product = task_doubles(t, (size_t)reach + 1);
    for (int c = 0; c < completed.columns; c++) {
      task_check(t);
      lag_table_apply(&table, entry(w->weight, 0, c), product);
      for (int i = first; i < end; i++) {
        *entry(at->cross[p], i, c) =
            product[(int)(at->time[i] - at->time[first])];
      }
    }
    task_release(t, mark);
  }
  return end;
}

/* Whether the target is a point of the grid, and all of f is wanted there. */
static bool on_grid(const grid_process *g, double time) {
  return g->parts == 1 && time == floor(time) && time >= g->data.time[0] &&
         time <= g->data.time[g->data.n - 1];
}

solve_outcome grid_means(task *t, const grid_process *g, matrix columns,
                         matrix gram, const targets *at) {
  const int length = extent_of(&g->data) + 1;
  predictor p = predictor_new(t, min_int(length - 1, g->order));
  gap_solver solver;
  solve_outcome outcome = grid_predictor(t, g, &p)
                              ? gap_solver_new(t, &g->data, &p, &solver)
                              : SOLVE_INDEFINITE;
  const matrix completed = matrix_new(t, length, columns.columns);
  const matrix weight = matrix_new(t, length, columns.columns);
  for (int c = 0; c < columns.columns && outcome == SOLVE_OK; c++) {
    outcome = gap_solve(t, &solver, entry(columns, 0, c),
                        entry(completed, 0, c), entry(weight, 0, c));
  }
  if (outcome != SOLVE_OK) {
    return outcome;
  }
  add_gram(t, gram, 1, completed, weight);
  window w = {solver.precision, 0, weight};
  if (p.order + 1 < length) {
    w.inverse = toeplitz_inverse_new(t, &p, p.order + 1);
    w.start = -1;
    w.weight = matrix_new(t, p.order + 1, columns.columns);
  }
  for (int i = 0; i < at->n;) {
    task_check(t);
    i = on_grid(g, at->time[i])
            ? i + 1
            : predict_from_window(t, g, completed, &w, at, i);
  }
  /* On the grid, the mean of f is the value less the mean of its noise. */
  for (int i = 0; i < at->n; i++) {
    for (int c = 0; on_grid(g, at->time[i]) && c < columns.columns; c++) {
      const int row = (int)(at->time[i] - g->data.time[0]);
      *entry(at->cross[0], i, c) =
          *entry(completed, row, c) - g->noise * *entry(weight, row, c);
    }
  }
  return SOLVE_OK;
}

/* A little of the noise goes into the shared path, to keep it definite. */
bool grid_sample(task *t, const grid_process *g, rng *r, matrix out) {
  const int length = extent_of(&g->data) + 1;
  predictor p =
      predictor_new(t, length > 2 * GRID_ORDER ? GRID_ORDER : length - 1);
  double *const column = lag_values(t, g->part, g->parts, 0, p.order + 1);
  const double shared =
      fmin(g->noise, fmax(1e-4 * g->noise, 1e-11 * column[0]));
  column[0] += shared;
  if (!predictor_solve(t, &p, column)) {
    return false;
  }
  const matrix path = matrix_new(t, length, out.columns);
  predictor_draw(t, &p, column, r, path);
  for (int c = 0; c < out.columns; c++) {
    const double *const x = entry(path, 0, c);
    for (int i = 0; i < out.rows; i++) {
      *entry(out, i, c) = x[(int)(g->data.time[i] - g->data.time[0])] +
                          sqrt(g->noise - shared) * rng_normal(r);
    }
  }
  return isfinite(path.data[length - 1]);
}

bool grid_innovations(task *t, const grid_process *g, matrix columns,
                      matrix out) {
  const int top = ONE_STEP_ORDER;
  double *const column = lag_values(t, g->part, g->parts, 0, top + 1);
  column[0] += g->noise;
  /* Column k is the order-k filter, reversed, by Durbin's recursion. */
  const matrix filter = matrix_new(t, top + 1, top + 1);
  double *const variance = task_doubles(t, (size_t)top + 1);
  variance[0] = column[0];
  filter.data[0] = 1;
  for (int k = 1; k <= top; k++) {
    const double *const last = entry(filter, 0, k - 1);
    const double rho = simd->dot(k, last, column + 1) / variance[k - 1];
    memcpy(entry(filter, 1, k), last, (size_t)k * sizeof(double));
    for (int j = 0; j < k; j++) {
      *entry(filter, j, k) -= rho * last[k - 1 - j];
    }
    variance[k] = variance[k - 1] * (1 - rho) * (1 + rho);
    if (!(variance[k] > 0)) {
      return false;
    }
  }
  for (int i = 0, known = 0; i < columns.rows; i++) {
    task_check(t);
    known = i > 0 && g->data.time[i] == g->data.time[i - 1] + 1
                ? min_int(known + 1, top)
                : 0;
    for (int c = 0; c < columns.columns; c++) {
      *entry(out, i, c) = simd->dot(known + 1, entry(filter, 0, known),
                                    entry(columns, i - known, c));
    }
    *entry(out, i, columns.columns) = variance[known];
  }
  return true;
}
