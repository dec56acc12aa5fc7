#include "block/event_walk.h"

bool event_is_certain(const process *p, const event *e) {
  return e->kind == EVENT_OUTLIER && p->settings->events.certain[e->row] != 0;
}

int walk_find(const event_walk *w, event_kind kind, int row) {
  for (int j = 0; j < w->count; j++) {
    if (w->item[j].row == row && w->item[j].kind == kind) {
      return j;
    }
  }
  return -1;
}

bool walk_has_room(const event_walk *w, event_kind kind, int row) {
  const event e = {kind, row, 0};
  for (int j = 0; j < w->count; j++) {
    if (events_clash(&w->block->settings->events, &e, &w->item[j])) {
      return false;
    }
  }
  return row >= 0 && row < w->block->settings->data.at.n;
}

/* The log Jacobian that an outlier removes, as its row is not transformed. */
static double lost_jacobian(const process *p, event_kind kind, int row) {
  const series *const s = &p->settings->data;
  return kind == EVENT_SHIFT
             ? 0
             : transform_log_bend(&s->scaling, p->host.now->power, s->y[row]);
}

double event_log_factor(const process *p, const event *e, int others) {
  return event_log_prior(&p->settings->events, &p->settings->data, e, others) -
         lost_jacobian(p, e->kind, e->row);
}

event_fit walk_fit(const event_walk *w, event_kind kind, int row) {
  return event_table_fit(w->block->owner, w->table,
                         event_column_of(w->block, kind, row));
}

static void take(event_walk *w, event_kind kind, int row, double amount) {
  w->gain += gain_of(walk_fit(w, kind, row), amount);
  event_table_take(w->table, event_column_of(w->block, kind, row), amount);
}

void walk_add(event_walk *w, event_kind kind, int row, double amount) {
  event *const e = &w->item[w->count++];
  *e = (event){kind, row, amount};
  /* event_amount() is its own inverse, so it turns an amount into a value. */
  e->value = event_amount(w->block, e);
  w->of_kind[kind]++;
  w->gain -= lost_jacobian(w->block, kind, row);
  take(w, kind, row, amount);
}

void walk_remove(event_walk *w, int index) {
  const event e = w->item[index];
  w->item[index] = w->item[--w->count];
  w->of_kind[e.kind]--;
  w->gain += lost_jacobian(w->block, e.kind, e.row);
  take(w, e.kind, e.row, -event_amount(w->block, &e));
}
