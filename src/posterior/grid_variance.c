/* Variances on a long grid, by dense algebra on a window of the data. Windows
 * are fixed by the data alone, so a target's variance does not depend on the
 * other targets. */
#include "posterior/grid_smoother.h"

/* Each target conditions on at least MARGIN points on either side, or on the
 * last WINDOW points at an end. */
enum { TILE = 256, MARGIN = 512, WINDOW = TILE + 2 * MARGIN, CHUNK = 192 };

static bool same_shifted(int n, const double *a, double a_origin,
                         const double *b, double b_origin) {
  for (int i = 0; i < n; i++) {
    if (a[i] - a_origin != b[i] - b_origin) {
      return false;
    }
  }
  return true;
}

static bool factor_window(task *t, const grid_process *g, const double *node,
                          matrix factor) {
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

static void explain(task *t, const grid_process *g, const double *node,
                    matrix factor, const targets *at, int first, int end) {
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

/* The first point of the window for a time. `passed` counts the data before the
 * last time asked about, and times must increase. */
static int window_for(const engine_data *data, int size, double time,
                      int *passed) {
  while (*passed < data->n && data->time[*passed] < time) {
    ++*passed;
  }
  return max_int(min_int(*passed / TILE * TILE - MARGIN, data->n - size), 0);
}

/* Away from gaps every window is the same but for a shift, and often its
 * targets are too, so the last factor and the last results are reused. */
bool grid_explained(task *t, const grid_process *g, const targets *at) {
  const int size = min_int(WINDOW, g->data.n);
  const matrix factor = matrix_new(t, size, size);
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
    if (!repeats && !factor_window(t, g, node, factor)) {
      return false;
    }
    if (repeats && end - first == first - before &&
        same_shifted(end - first, at->time + first, node[0], at->time + before,
                     last[0])) {
      matrix_copy(
          submatrix(at->explained, first, 0, end - first, g->parts),
          as_is(submatrix(at->explained, before, 0, end - first, g->parts)));
    } else {
      explain(t, g, node, factor, at, first, end);
    }
    last = node;
    before = first;
    first = end;
  }
  return true;
}
