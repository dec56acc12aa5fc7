#include "stand_in/event_table.h"

#include <math.h>

/* A solve takes as long as this many terms of a product, for each value. */
static const double terms_per_solve = 300;

static size_t triangle(int rows) { return cells(rows, rows + 1) / 2; }

event_table *event_table_new(task *t, precision_map map) {
  const int n = map.n;
  event_table *const e = task_alloc(t, 1, sizeof *e);
  e->map = map;
  e->room = min_int(EVENT_KINDS * n, TABLE_ROOM);
  e->column = task_alloc(t, (size_t)e->room, sizeof *e->column);
  for (int kind = 0; kind < EVENT_KINDS; kind++) {
    e->slot[kind] = task_alloc(t, (size_t)n, sizeof(int));
  }
  e->gram = task_reserve(t, triangle(e->room), sizeof(double));
  e->moved = task_alloc(t, (size_t)e->room, sizeof(int));
  e->taken = task_doubles(t, (size_t)e->room);
  e->pull = matrix_new(t, n, EVENT_KINDS);
  e->work = matrix_reserve(t, n, EVENT_KINDS);
  return e;
}

static void apply_model(task *t, void *self, matrix x) {
  precision_apply(t, ((const event_table *)self)->model, x);
}

event_table *event_table_of(task *t, const precision *model) {
  event_table *const e =
      event_table_new(t, (precision_map){model->data.n, NULL, apply_model});
  e->map.self = e;
  e->model = model;
  e->direct = event_products_new(t, model);
  return e;
}

/* From the products with every spike, finds those with every step. */
static void sum_steps(matrix x) {
  double sum = 0;
  for (int i = x.rows - 1; i >= 0; i--) {
    *entry(x, i, EVENT_SHIFT) = sum += *entry(x, i, EVENT_OUTLIER);
  }
}

/* Takes x in the first column to the products of Q x with every spike, there,
 * and with every step, in the second. */
static void solve(task *t, const event_table *e, matrix x) {
  e->map.apply(t, e->map.self, submatrix(x, 0, EVENT_OUTLIER, x.rows, 1));
  sum_steps(x);
}

static void forget_taken(event_table *e) {
  for (int k = 0; k < e->moved_count; k++) {
    e->taken[e->moved[k]] = 0;
  }
  e->moved_count = 0;
  e->terms = 0;
}

void event_table_set(event_table *e, const double *pull) {
  forget_taken(e);
  matrix_copy(submatrix(e->pull, 0, 0, e->pull.rows, 1), (view){pull, 1, 0});
  sum_steps(e->pull);
}

void event_table_load(task *t, event_table *e, const double *z) {
  event_table_set(e, z);
  solve(t, e, e->pull);
}

static int slot_of(const event_table *e, event_column c) {
  return e->slot[c.kind][c.index] - 1;
}

static void add_column(task *t, event_table *e, event_column c) {
  const int slot = e->used++;
  double *const row = e->gram + triangle(slot);
  e->column[slot] = c;
  e->slot[c.kind][c.index] = slot + 1;
  if (e->direct != NULL) {
    for (int s = 0; s <= slot; s++) {
      row[s] = NAN;
    }
    return;
  }
  for (int i = 0; i < e->work.rows; i++) {
    e->work.data[i] = c.kind == EVENT_SHIFT ? i >= c.index : i == c.index;
  }
  solve(t, e, e->work);
  for (int s = 0; s <= slot; s++) {
    row[s] = *entry(e->work, e->column[s].index, (int)e->column[s].kind);
  }
}

static double product(const event_table *e, int a, int b, double *terms) {
  double *const known = e->gram + triangle(max_int(a, b)) + min_int(a, b);
  if (isnan(*known) && e->direct != NULL) {
    *known = event_product(e->direct, e->column[a], e->column[b], terms);
  }
  return *known;
}

event_fit event_table_fit(task *t, event_table *e, event_column c) {
  if (slot_of(e, c) < 0) {
    task_check(t);
    add_column(t, e, c);
  }
  const int slot = slot_of(e, c);
  double pull = *entry(e->pull, c.index, (int)c.kind);
  for (int k = 0; k < e->moved_count; k++) {
    pull -= e->taken[e->moved[k]] * product(e, slot, e->moved[k], &e->terms);
  }
  return (event_fit){pull, fmax(event_table_product(e, c, c), 1e-12)};
}

static void settle(task *t, event_table *e) {
  const int n = e->pull.rows;
  matrix_zero(e->work);
  for (int k = 0; k < e->moved_count; k++) {
    const event_column c = e->column[e->moved[k]];
    *entry(e->work, c.index, (int)c.kind) = e->taken[e->moved[k]];
  }
  double level = 0;
  for (int i = 0; i < n; i++) {
    *entry(e->work, i, EVENT_OUTLIER) += level +=
        *entry(e->work, i, EVENT_SHIFT);
  }
  solve(t, e, e->work);
  for (int kind = 0; kind < EVENT_KINDS; kind++) {
    simd->axpy(n, -1, entry(e->work, 0, kind), entry(e->pull, 0, kind));
  }
  forget_taken(e);
}

void event_table_prepare(task *t, event_table *e, int reads) {
  const int n = e->pull.rows;
  const bool full = e->room < EVENT_KINDS * n && e->used + reads > e->room;
  if (full || e->terms >= terms_per_solve * n) {
    settle(t, e);
  }
  for (; full && e->used > 0; e->used--) {
    const event_column c = e->column[e->used - 1];
    e->slot[c.kind][c.index] = 0;
  }
}

void event_table_take(event_table *e, event_column c, double amount) {
  const int slot = slot_of(e, c);
  int k = 0;
  while (k < e->moved_count && e->moved[k] != slot) {
    k++;
  }
  e->moved_count += k == e->moved_count;
  e->moved[k] = slot;
  e->taken[slot] += amount;
  if (e->taken[slot] == 0) {
    e->moved[k] = e->moved[--e->moved_count];
  }
}

double event_table_product(const event_table *e, event_column a,
                           event_column b) {
  double unused = 0;
  return product(e, slot_of(e, a), slot_of(e, b), &unused);
}
