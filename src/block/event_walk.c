#include "block/event_walk.h"

bool event_is_certain(const process *p, const event *e) {
  return e->kind == EVENT_OUTLIER && p->settings->events.certain[e->row] != 0;
}

int walk_find(const event_walk *w, const event *e) {
  for (int j = 0; j < w->count; j++) {
    if (same_place(&w->item[j], e)) {
      return j;
    }
  }
  return -1;
}

int walk_count(const event_walk *w, event_kind kind) {
  int count = 0;
  for (int j = 0; j < w->count; j++) {
    count += w->item[j].kind == kind;
  }
  return count;
}

bool walk_has_room(const event_walk *w, const event *e) {
  for (int j = 0; j < w->count; j++) {
    if (events_clash(&w->block->settings->events, e, &w->item[j])) {
      return false;
    }
  }
  return e->row >= 0 && max_int(e->row, e->end) < w->block->settings->data.at.n;
}

/* The log Jacobian that an outlier removes, as its row is not transformed. */
static double lost_jacobian(const process *p, const event *e) {
  return response_lost(p->values, e, p->host.now->power);
}

double event_log_factor(const process *p, const event *e) {
  return event_log_own(&p->settings->events, &p->settings->data, e) -
         lost_jacobian(p, e);
}

/* The added events are written just past the walk's own. */
double walk_log_factor(const event_walk *w, int count, const event *added) {
  const event_prior *const rules = &w->block->settings->events;
  const series *const s = &w->block->settings->data;
  double total = -events_log_layout(rules, s, (event_list){w->count, w->item});
  for (int j = 0; j < count; j++) {
    w->item[w->count + j] = added[j];
    total += event_log_factor(w->block, &added[j]);
  }
  return total +
         events_log_layout(rules, s, (event_list){w->count + count, w->item});
}

/* An event's column is its first edge, less a spell's second. */
static event_column edge_of(const event_walk *w, const event *e, int edge) {
  return event_column_of(w->block, e->kind, edge == 0 ? e->row : e->end);
}

double walk_product(const event_walk *w, const event *a, const event *b) {
  double total = 0;
  for (int i = 0; i <= is_spell(a); i++) {
    for (int j = 0; j <= is_spell(b); j++) {
      total +=
          (i == j ? 1 : -1) *
          event_table_product(w->table, edge_of(w, a, i), edge_of(w, b, j));
    }
  }
  return total;
}

event_fit walk_fit(const event_walk *w, const event *e) {
  task *const t = w->block->owner;
  event_fit fit = event_table_fit(t, w->table, edge_of(w, e, 0));
  if (is_spell(e)) {
    fit.pull -= event_table_fit(t, w->table, edge_of(w, e, 1)).pull;
    fit.precision = fmax(walk_product(w, e, e), 1e-12);
  }
  return fit;
}

static void take(event_walk *w, const event *e, double amount) {
  w->gain += gain_of(walk_fit(w, e), amount);
  for (int i = 0; i <= is_spell(e); i++) {
    event_table_take(w->table, edge_of(w, e, i), i == 0 ? amount : -amount);
  }
}

/* event_amount() is its own inverse, so it also turns an amount into a value.
 */
void walk_add(event_walk *w, const event *e) {
  event *const own = &w->item[w->count++];
  *own = *e;
  own->value = event_amount(w->block, e);
  w->gain -= lost_jacobian(w->block, e);
  take(w, e, e->value);
}

event walk_remove(event_walk *w, int index) {
  event e = w->item[index];
  w->item[index] = w->item[--w->count];
  e.value = event_amount(w->block, &e);
  w->gain += lost_jacobian(w->block, &e);
  take(w, &e, -e.value);
  return e;
}

const event *walk_shift(const event_walk *w, int which) {
  const event *e = w->item;
  while (e->kind != EVENT_SHIFT || which-- > 0) {
    e++;
  }
  return e;
}
