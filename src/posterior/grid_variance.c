/* Variances on a grid, from a window of the data. Windows are fixed by the data
 * alone, so a target's variance does not depend on the other targets. */
#include <math.h>

#include "posterior/lag_table.h"
#include "posterior/stretch.h"

/* The recursion of stretch.h costs the square of the number of holes for each
 * target, and loses digits where the noise is a tiny share of the variance. A
 * grid beyond these limits gets windows of SHORT_WINDOW points. */
enum { SHORT_WINDOW = 1280, CHUNK = 192 };
static const double least_noise = 1e-6;

static double holes_among(const double *node, int n) {
  return node[n - 1] - node[0] + 1 - n;
}

/* Whether the recursion is accurate on these nodes, and beats dense algebra. */
static bool suits_recursion(const grid_process *g, const double *node, int n) {
  double variance = 0;
  for (int p = 0; p < g->parts; p++) {
    variance += kernel_variance(&g->part[p]);
  }
  return g->noise >= least_noise * variance && holes_among(node, n) <= 0.75 * n;
}

bool grid_is_plain(const grid_process *g) {
  return holes_among(g->data.time, g->data.n) <= HOLES_MAX &&
         suits_recursion(g, g->data.time, g->data.n);
}

static int window_size(const grid_process *g) {
  const int n = g->data.n;
  const bool unbroken = holes_among(g->data.time, n) == 0;
  if (!grid_is_plain(g)) {
    return unbroken && n <= DENSE_ROWS_MAX ? n : min_int(n, SHORT_WINDOW);
  }
  return min_int(n, (unbroken ? g->order : GRID_ORDER) + 1);
}

static bool same_shifted(int n, const double *a, double a_origin,
                         const double *b, double b_origin) {
  for (int i = 0; i < n; i++) {
    if (a[i] - a_origin != b[i] - b_origin) {
      return false;
    }
  }
  return true;
}

/* The Cholesky factor of a window without holes, in O(n^2), by Schur's
 * algorithm in the mixed form, which is as stable as Cholesky's. */
static bool factor_unbroken(task *t, const grid_process *g, matrix factor) {
  const int n = factor.rows;
  double *restrict const v = lag_values(t, g->part, g->parts, 0, n);
  v[0] += g->noise;
  const double scale = 1 / sqrt(v[0]);
  for (int i = 0; i < n; i++) {
    factor.data[i] = v[i] *= scale;
  }
  for (int k = 1; k < n; k++) {
    const double *const last = entry(factor, k - 1, k - 1);
    double *const next = entry(factor, k, k);
    const double rho = v[k] / last[0];
    if (!(fabs(rho) < 1)) {
      return false;
    }
    const double cosine = sqrt((1 - rho) * (1 + rho));
    const double secant = 1 / cosine;
    for (int i = 0; i < n - k; i++) {
      next[i] = (last[i] - rho * v[k + i]) * secant;
      v[k + i] = cosine * v[k + i] - rho * next[i];
    }
  }
  return true;
}

static bool factor_window(task *t, const grid_process *g, const double *node,
                          matrix factor) {
  if (holes_among(node, factor.rows) == 0) {
    return factor_unbroken(t, g, factor);
  }
  task_block *const mark = task_mark(t);
  const matrix part = matrix_new(t, factor.rows, factor.rows);
  matrix_zero(factor);
  for (int p = 0; p < g->parts; p++) {
    kernel_matrix(t, &g->part[p], node, node, part);
    simd->axpy(factor.rows * factor.rows, 1, part.data, factor.data);
  }
  for (int i = 0; i < factor.rows; i++) {
    *entry(factor, i, i) += g->noise;
  }
  task_release(t, mark);
  return cholesky(t, factor);
}

static void explain_densely(task *t, const grid_process *g, const double *node,
                            matrix factor, const targets *at, int first,
                            int end) {
  for (int start = first; start < end; start += CHUNK) {
    for (int p = 0; p < g->parts; p++) {
      task_check(t);
      task_block *const mark = task_mark(t);
      const matrix c = matrix_new(t, min_int(CHUNK, end - start), factor.rows);
      kernel_matrix(t, &g->part[p], at->time + start, node, c);
      divide_upper(c, transposed(factor));
      add_row_dots(c, c, entry(at->explained, start, p));
      task_release(t, mark);
    }
  }
}

/* The first point of the window for a time. Windows move by a fifth of their
 * size, so a target has two fifths on either side, or all of it at an end.
 * `passed` counts the data before the last time asked about, and times must
 * increase. */
static int window_for(const engine_data *data, int size, double time,
                      int *passed) {
  while (*passed < data->n && data->time[*passed] < time) {
    ++*passed;
  }
  const int tile = max_int(size / 5, 1);
  return max_int(min_int((*passed / tile - 2) * tile, data->n - size), 0);
}

/* A window, factored for the recursion or else densely. */
typedef struct {
  bool recursive;
  stretch grid;
  matrix factor;
} solved_window;

static bool solve_window(task *t, const grid_process *g, const double *node,
                         int size, solved_window *out) {
  out->recursive = suits_recursion(g, node, size);
  if (out->recursive) {
    return stretch_new(t, g, node, size, &out->grid);
  }
  out->factor = matrix_reserve(t, size, size);
  return factor_window(t, g, node, out->factor);
}

/* Away from gaps every window is the same but for a shift, and often its
 * targets are too, so the last factor and the last results are reused. */
bool grid_explained(task *t, const grid_process *g, const targets *at) {
  const int size = window_size(g);
  task_block *const mark = task_mark(t);
  solved_window solved = {0};
  const double *last = NULL;
  for (int first = 0, passed = 0, before = 0; first < at->n;) {
    const int start = window_for(&g->data, size, at->time[first], &passed);
    const double *const node = g->data.time + start;
    int end = first + 1;
    while (end < at->n &&
           window_for(&g->data, size, at->time[end], &passed) == start) {
      end++;
    }
    const bool repeats =
        last != NULL && same_shifted(size, node, node[0], last, last[0]);
    if (!repeats) {
      task_release(t, mark);
      if (!solve_window(t, g, node, size, &solved)) {
        return false;
      }
    }
    if (repeats && end - first == first - before &&
        same_shifted(end - first, at->time + first, node[0], at->time + before,
                     last[0])) {
      matrix_copy(
          submatrix(at->explained, first, 0, end - first, g->parts),
          as_is(submatrix(at->explained, before, 0, end - first, g->parts)));
    } else if (solved.recursive) {
      stretch_explain(t, g, &solved.grid, node[0], at, first, end);
    } else {
      explain_densely(t, g, node, solved.factor, at, first, end);
    }
    last = node;
    before = first;
    first = end;
  }
  task_release(t, mark);
  return true;
}
