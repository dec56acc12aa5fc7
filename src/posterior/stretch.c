#include "posterior/stretch.h"

#include <math.h>

#include "posterior/lag_table.h"

enum { CHUNK = 192 };

/* Q_hh, by the recursion along the diagonals of Q: after step j, diagonal[d]
 * is Q(j + d, j). */
static void fill_hole_block(task *t, const stretch *s) {
  const int last = s->hole[s->holes - 1];
  double *const diagonal = task_doubles(t, (size_t)last + 1);
  for (int j = 0, h = 0; j <= last; j++) {
    task_check(t);
    const int needed = last - s->hole[h] + 1;
    simd->axpy(needed, s->forward[j], s->forward + j, diagonal);
    if (j > 0) {
      simd->axpy(needed, -s->backward[j - 1], s->backward + j - 1, diagonal);
    }
    if (j == s->hole[h]) {
      for (int i = h; i < s->holes; i++) {
        *entry(s->hole_factor, i, h) = diagonal[s->hole[i] - j];
      }
      h++;
    }
  }
}

bool stretch_new(task *t, const grid_process *g, const double *node, int n,
                 stretch *out) {
  const int length = (int)(node[n - 1] - node[0]) + 1;
  predictor p = predictor_new(t, length - 1);
  if (!grid_predictor(t, g, &p)) {
    return false;
  }
  double *const forward = task_doubles(t, (size_t)length);
  double *const backward = task_doubles(t, (size_t)length);
  const double scale = 1 / sqrt(p.pivot[p.order]);
  for (int i = 0; i < length; i++) {
    backward[length - 1 - i] = forward[i] = scale * p.filter[i];
  }
  *out = (stretch){.length = length,
                   .forward = forward,
                   .backward = backward,
                   .precision = toeplitz_inverse_new(t, &p, length),
                   .holes = length - n};
  if (out->holes == 0) {
    return true;
  }
  out->hole = task_alloc(t, (size_t)out->holes, sizeof(int));
  for (int place = 0, i = 0, h = 0; place < length; place++) {
    if (node[i] - node[0] == place) {
      i++;
    } else {
      out->hole[h++] = place;
    }
  }
  out->hole_factor = matrix_new(t, out->holes, out->holes);
  fill_hole_block(t, out);
  return cholesky(t, out->hole_factor);
}

/* One run of targets, as the recursion moves along it. */
typedef struct {
  int step;
  double explained; /* v' Q v */
  double *solved;   /* Q v; kept up only where there are holes */
  double *entering; /* a' v / sqrt(s), by step */
  double *leaving;  /* b' v / sqrt(s), by step */
} walk;

static walk walk_new(task *t, const stretch *s, const lag_table *table) {
  const size_t steps = (size_t)table->reach + 1;
  /* Each shift moves `solved` one place back into this room. */
  walk w = {.solved = task_doubles(t, steps + (size_t)s->length) + steps};
  w.entering = task_doubles(t, steps);
  w.leaving = task_doubles(t, steps);
  lag_table_apply(table, s->forward, w.entering);
  lag_table_apply(table, s->backward, w.leaving);
  toeplitz_inverse_apply(&s->precision, lag_table_row(table, 0), w.solved);
  w.explained = simd->dot(s->length, lag_table_row(table, 0), w.solved);
  return w;
}

static void walk_to(const stretch *s, walk *w, int step) {
  for (; w->step < step; w->step++) {
    const double leaving = w->leaving[w->step];
    const double entering = w->entering[w->step + 1];
    w->explained += (entering - leaving) * (entering + leaving);
    if (s->holes > 0) {
      const int needed = s->hole[s->holes - 1] + 1;
      simd->axpy(needed, -leaving, s->backward, w->solved);
      w->solved--;
      simd->axpy(needed, entering, s->forward, w->solved);
    }
  }
}

static void explain_run(task *t, const stretch *s, const lag_table *table,
                        const double *time, int n, double *out) {
  walk w = walk_new(t, s, table);
  for (int first = 0; first < n; first += CHUNK) {
    task_check(t);
    task_block *const mark = task_mark(t);
    const int count = min_int(CHUNK, n - first);
    const matrix at_holes = matrix_new(t, count, s->holes);
    double *const lost = task_doubles(t, (size_t)count);
    for (int i = 0; i < count; i++) {
      walk_to(s, &w, (int)(time[first + i] - time[0]));
      out[first + i] += w.explained;
      for (int h = 0; h < s->holes; h++) {
        *entry(at_holes, i, h) = w.solved[s->hole[h]];
      }
    }
    if (s->holes > 0) {
      divide_upper(at_holes, transposed(s->hole_factor));
      add_row_dots(at_holes, at_holes, lost);
      simd->axpy(count, -1, lost, out + first);
    }
    task_release(t, mark);
  }
}

void stretch_explain(task *t, const grid_process *g, const stretch *s,
                     double origin, const targets *at, int first, int end) {
  while (first < end) {
    const int next = run_end(at->time, first, end, s->length);
    for (int p = 0; p < g->parts; p++) {
      if (g->part[p].count == 0) {
        continue;
      }
      task_block *const mark = task_mark(t);
      const lag_table table =
          lag_table_new(t, &g->part[p], s->length, at->time[first] - origin,
                        (int)(at->time[next - 1] - at->time[first]));
      explain_run(t, s, &table, at->time + first, next - first,
                  entry(at->explained, first, p));
      task_release(t, mark);
    }
    first = next;
  }
}
