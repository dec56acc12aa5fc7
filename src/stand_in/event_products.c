#include "stand_in/event_products.h"

/* out[i] is the sum of x from i on. */
static void sum_backwards(int n, const double *x, double *out) {
  double sum = 0;
  for (int i = n - 1; i >= 0; i--) {
    out[i] = sum += x[i];
  }
}

const event_products *event_products_new(task *t, const precision *model) {
  if (model->grid.runs == 0) {
    return NULL;
  }
  const int order = model->ar.order;
  const double *const filter = model->ar.filter;
  const matrix pulled = model->pulled;
  double *const rising = task_doubles(t, (size_t)model->grid.longest);
  double *const falling = task_doubles(t, (size_t)order + 1);
  const matrix steps = matrix_new(t, pulled.rows, pulled.columns);
  double sum = 0;
  for (int i = 0; i < model->grid.longest; i++) {
    rising[i] = sum += i <= order ? filter[i] : 0;
  }
  sum_backwards(order + 1, filter, falling);
  for (int c = 0; c < pulled.columns; c++) {
    sum_backwards(pulled.rows, entry(pulled, 0, c), entry(steps, 0, c));
  }
  event_products *const p = task_alloc(t, 1, sizeof *p);
  *p = (event_products){
      model, {filter, rising}, {filter, falling}, {pulled, steps}};
  return p;
}

/* Where a column begins within a run, or -1 if it is zero there. */
static int start_in(const grid_run *run, event_column c) {
  const int at = c.index - run->start;
  if (at >= run->length || (at < 0 && c.kind == EVENT_OUTLIER)) {
    return -1;
  }
  return max_int(at, 0);
}

static double run_product(const event_products *p, const grid_run *run,
                          event_column a, event_column b, double *terms) {
  const int order = p->model->ar.order;
  const int i = start_in(run, a);
  const int j = start_in(run, b);
  if (i < 0 || j < 0) {
    return 0;
  }
  const int from = max_int(i, j);
  int end = run->length;
  end = a.kind == EVENT_OUTLIER ? min_int(end, i + order + 1) : end;
  end = b.kind == EVENT_OUTLIER ? min_int(end, j + order + 1) : end;
  *terms += max_int(end - from, 0) + max_int(order - from, 0);
  double sum = 0;
  if (from < end) {
    sum += simd->dot(end - from, p->filtered[a.kind] + from - i,
                     p->filtered[b.kind] + from - j);
  }
  if (from < order) {
    sum -= simd->dot(order - from, p->overhang[a.kind] + i + 1,
                     p->overhang[b.kind] + j + 1);
  }
  return sum;
}

double event_product(const event_products *p, event_column a, event_column b,
                     double *terms) {
  const precision *const q = p->model;
  double sum = 0;
  for (int r = 0; r < q->grid.runs; r++) {
    sum += run_product(p, &q->grid.run[r], a, b, terms);
  }
  sum /= q->ar.pivot[q->ar.order];
  for (int c = 0; c < q->pulled.columns; c++) {
    sum -= *entry(p->on_mean[a.kind], a.index, c) *
           *entry(p->on_mean[b.kind], b.index, c);
  }
  return sum;
}
