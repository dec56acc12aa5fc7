#include "engine/runs.h"

#include <math.h>

static bool starts_run(const engine_data *data, int i, int order, double from) {
  const double *const time = data->time;
  return time[i] - time[i - 1] > order + 1 && time[i - 1] - from >= order &&
         time[data->n - 1] - time[i] >= order;
}

static void find_holes(task *t, const engine_data *data, int order, layout *l) {
  l->hole = task_alloc(t, (size_t)(l->length - data->n), sizeof(int));
  for (int r = 0, i = 0; r < l->runs; r++) {
    grid_run *const now = &l->run[r];
    now->first_hole = l->holes;
    for (int at = now->start; at < now->start + now->length; at++) {
      if (l->place[i] == at) {
        i++;
      } else {
        l->hole[l->holes++] = at;
      }
    }
    now->holes = l->holes - now->first_hole;
    l->longest = max_int(l->longest, now->length);
  }
  for (int h = 0, far = 0; h < l->holes; h++) {
    while (far + 1 < l->holes && l->hole[far + 1] - l->hole[h] <= order) {
      far++;
    }
    l->band = max_int(l->band, far - h);
  }
}

layout layout_new(task *t, const engine_data *data, int order) {
  const double extent = data->time[data->n - 1] - data->time[0];
  layout l = {.runs = 1};
  l.run =
      task_alloc(t, (size_t)(extent / (2.0 * order + 1)) + 2, sizeof(grid_run));
  l.place = task_alloc(t, (size_t)data->n, sizeof(int));
  double from = data->time[0];
  for (int i = 0; i < data->n; i++) {
    if (i > 0 && starts_run(data, i, order, from)) {
      from = data->time[i];
      l.run[l.runs++].start = l.length;
    }
    grid_run *const now = &l.run[l.runs - 1];
    now->length = (int)(data->time[i] - from) + 1;
    l.length = now->start + now->length;
    l.place[i] = l.length - 1;
  }
  find_holes(t, data, order, &l);
  return l;
}

static double tap(const predictor *p, int k) {
  return k <= p->order ? p->filter[k] : 0;
}

/* sum over k >= 1 of a[near + k] a[far + k], for near <= far */
static double overlap(const predictor *p, int near, int far) {
  return far >= p->order ? 0
                         : simd->dot(p->order - far, p->filter + near + 1,
                                     p->filter + far + 1);
}

/* The precision matrix, times the predictor's variance, among the holes. Along
 * a diagonal each entry follows from the last (Gohberg and Semencul). */
static void fill_precision(task *t, const predictor *p, const double *lagged,
                           const grid_run *r, const int *hole, matrix q) {
  const int last = r->length - 1;
  for (int b = 0; b < r->holes; b++) {
    task_check(t);
    const int j = hole[b] - r->start;
    const bool follows = b > 0 && hole[b - 1] == hole[b] - 1;
    for (int a = b; a < r->holes && hole[a] - hole[b] <= p->order; a++) {
      const int i = hole[a] - r->start;
      if (follows && hole[a - 1] == hole[a] - 1) {
        *entry(q, a, b) = *entry(q, a - 1, b - 1) + tap(p, i) * tap(p, j) -
                          tap(p, last - i + 1) * tap(p, last - j + 1);
      } else {
        *entry(q, a, b) =
            lagged[i - j] - overlap(p, j, i) - overlap(p, last - i, last - j);
      }
    }
  }
}

/* Element i of the same matrix times column c. */
static double precision_product(const predictor *p, const double *lagged,
                                const run_data *r, int i, int c) {
  const int from_end = r->where->length - 1 - i;
  const int before = min_int(i, p->order);
  const int after = min_int(from_end, p->order);
  return simd->dot(before + after + 1, lagged - before,
                   entry(r->values, i - before, c)) -
         simd->dot(p->order - before, p->filter + before + 1,
                   entry(r->head, 0, c)) -
         simd->dot(p->order - after, p->filter + after + 1,
                   entry(r->tail, 0, c));
}

/* With precision Q and the holes m set to zero, the observed points have
 *   log det = log det of the whole run + log det Q_mm,
 *   y' K^-1 y = y' Q y - (Q y)_m' Q_mm^-1 (Q y)_m. */
bool integrate_holes(task *t, const layout *l, const predictor *p,
                     const double *lagged, const run_data *r,
                     solve_result *out) {
  const int holes = r->where->holes;
  const int *const hole = l->hole + r->where->first_hole;
  const int columns = r->values.columns;
  const int ld = min_int(l->band + 2 * BAND_PANEL, holes);
  task_block *const mark = task_mark(t);
  const matrix q = {task_doubles(t, cells(ld + 1, holes)), holes, holes, ld};
  const matrix pull = matrix_new(t, columns, holes);
  fill_precision(t, p, lagged, r->where, hole, q);
  for (int c = 0; c < columns; c++) {
    for (int h = 0; h < holes; h++) {
      task_check(t);
      *entry(pull, c, h) =
          precision_product(p, lagged, r, hole[h] - r->where->start, c);
    }
  }
  const bool definite = cholesky_band(t, q, l->band);
  if (definite) {
    divide_band(pull, q, l->band);
    multiply_add(out->gram, -1, pull, transposed(pull));
    out->log_det += cholesky_log_det(q) - holes * log(p->pivot[p->order]);
  }
  task_release(t, mark);
  return definite;
}
