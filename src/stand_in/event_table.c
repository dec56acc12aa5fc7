#include "stand_in/event_table.h"

event_table *event_table_new(task *t, const precision *model, int room) {
  const int n = model->data.n;
  event_table *const e = task_alloc(t, 1, sizeof *e);
  e->model = model;
  e->room = min_int(EVENT_KINDS * n, room);
  e->column = task_alloc(t, (size_t)e->room, sizeof *e->column);
  for (int kind = 0; kind < EVENT_KINDS; kind++) {
    e->slot[kind] = task_alloc(t, (size_t)n, sizeof(int));
  }
  e->gram = matrix_reserve(t, e->room, e->room);
  e->taken = task_doubles(t, (size_t)e->room);
  e->pull = matrix_new(t, n, EVENT_KINDS);
  e->work = matrix_new(t, n, EVENT_KINDS);
  return e;
}

/* Takes x in the first column to the products of Q x with every spike, there,
 * and with every step, in the second. */
static void solve(task *t, const event_table *e, matrix x) {
  precision_apply(t, e->model, submatrix(x, 0, EVENT_OUTLIER, x.rows, 1));
  double sum = 0;
  for (int i = x.rows - 1; i >= 0; i--) {
    *entry(x, i, EVENT_SHIFT) = sum += *entry(x, i, EVENT_OUTLIER);
  }
}

void event_table_load(task *t, event_table *e, const double *z, int reads) {
  const bool full =
      e->room < EVENT_KINDS * e->pull.rows && e->used + reads > e->room;
  for (int s = 0; s < e->used; s++) {
    e->taken[s] = 0;
    e->slot[e->column[s].kind][e->column[s].index] *= !full;
  }
  e->used *= !full;
  matrix_copy(submatrix(e->pull, 0, 0, e->pull.rows, 1), (view){z, 1, 0});
  solve(t, e, e->pull);
}

static void add_column(task *t, event_table *e, event_column c) {
  const int slot = e->used++;
  for (int i = 0; i < e->work.rows; i++) {
    e->work.data[i] = c.kind == EVENT_SHIFT ? i >= c.index : i == c.index;
  }
  solve(t, e, e->work);
  e->column[slot] = c;
  e->slot[c.kind][c.index] = slot + 1;
  for (int s = 0; s <= slot; s++) {
    *entry(e->gram, s, slot) = *entry(e->gram, slot, s) =
        *entry(e->work, e->column[s].index, (int)e->column[s].kind);
  }
}

event_fit event_table_fit(task *t, event_table *e, event_column c) {
  if (e->slot[c.kind][c.index] == 0) {
    add_column(t, e, c);
  }
  const int slot = e->slot[c.kind][c.index] - 1;
  const double *const products = entry(e->gram, 0, slot);
  return (event_fit){*entry(e->pull, c.index, (int)c.kind) -
                         simd->dot(e->used, products, e->taken),
                     products[slot] > 1e-12 ? products[slot] : 1e-12};
}

void event_table_take(const event_table *e, event_column c, double amount) {
  e->taken[e->slot[c.kind][c.index] - 1] += amount;
}

double event_table_product(const event_table *e, event_column a,
                           event_column b) {
  return *entry(e->gram, e->slot[a.kind][a.index] - 1,
                e->slot[b.kind][b.index] - 1);
}
