/* The events of one series of a joint model, under the prior of events.h.
 *
 * A move picks a slot: an empty one half of the time, and otherwise one of the
 * events. It takes that event out, which leaves K others, and proposes a new
 * content from the pull that remains. An event's amount comes from its normal
 * conditional. With that choice of slot, the event e has the odds
 *   likelihood ratio * prior ratio / ((K + 1) * density of proposing e)
 * against the empty slot, and the move's ratio is that of two such odds. */
#include "joint/joint.h"
#include "numeric/search.h"
#include "numeric/special.h"

typedef enum { PLACE_OUTLIER, PLACE_SHIFT, PLACE_SPELL, PLACES } place_kind;
static const double place_share[PLACES] = {0.5, 0.3, 0.2};
/* No row is more than e to this power times as likely as another. */
static const double score_max = 14;
/* This much precision keeps an amount proper where the data cannot see it. */
static const double ridge = 0.05;

typedef struct {
  joint *whole;
  int p;
  const member *own;
  double *pull;
  double *odds[2]; /* cumulative, for spikes and for steps at each entry */
  matrix column;
} slot;

/* Sets the column of an event, and returns its curvature. */
static double probe(const slot *s, const event *e) {
  const int *const row = s->own->row;
  const int end = e->kind == EVENT_OUTLIER ? row[e->row] + 1
                  : is_spell(e)            ? row[e->end]
                                           : s->column.rows;
  double curvature = 0;
  for (int i = 0; i < s->column.rows; i++) {
    s->column.data[i] = i >= row[e->row] && i < end;
  }
  s->whole->link.probe(s->whole->link.self, s->p, s->column,
                       matrix_over(&curvature, 1, 1));
  return curvature;
}

/* The entry of an outlier as it was seen, on the standardised scale. */
static double seen_value(const slot *s, const event *e) {
  const series *const data = &s->own->data;
  return transform_forward(&data->scaling, s->whole->members[s->p].power,
                           data->y[e->row]);
}

/* How much of its column an event takes out of Y. */
static double amount_of(const slot *s, const event *e) {
  return e->kind == EVENT_OUTLIER ? seen_value(s, e) - e->value : e->value;
}

/* Takes the event last probed out of Y, or with a sign of -1 puts it back. */
static void take_out(const slot *s, const event *e, double sign) {
  const double amount = -sign * amount_of(s, e);
  member_push(s->whole, s->p, s->column, &amount);
}

/* Each score is scaled by their mean square, which estimates its variance. */
static void set_odds(int n, double *odds) {
  const double scale = n / (2 * simd->dot(n, odds + 1, odds + 1) + 1e-300);
  for (int i = 1; i <= n; i++) {
    odds[i] = odds[i - 1] + exp(fmin(scale * odds[i] * odds[i], score_max));
  }
}

static void read_pull(slot *s) {
  const int n = s->own->data.at.n;
  s->whole->link.pull(s->whole->link.self, s->p, s->pull);
  double later = 0;
  for (int k = n - 1, i = s->column.rows - 1; k >= 0; k--) {
    for (; i >= s->own->row[k]; i--) {
      later += s->pull[i];
    }
    s->odds[0][k + 1] = s->pull[s->own->row[k]];
    s->odds[1][k + 1] = later;
  }
  set_odds(n, s->odds[0]);
  set_odds(n, s->odds[1]);
}

static int draw_row(const slot *s, bool step) {
  const int n = s->own->data.at.n;
  return interval_at(s->odds[step], n,
                     s->odds[step][n] * rng_uniform(s->whole->random));
}

static double row_chance(const slot *s, bool step, int row) {
  const double *const odds = s->odds[step];
  return (odds[row + 1] - odds[row]) / odds[s->own->data.at.n];
}

static double place_chance(const slot *s, const event *e) {
  const double first = row_chance(s, e->kind == EVENT_SHIFT, e->row);
  if (is_spell(e)) {
    return place_share[PLACE_SPELL] * 2 * first * row_chance(s, true, e->end);
  }
  return place_share[e->kind == EVENT_SHIFT ? PLACE_SHIFT : PLACE_OUTLIER] *
         first;
}

/* Returns false for a place that cannot be. */
static bool draw_place(const slot *s, event *e) {
  const member_state *const now = &s->whole->members[s->p];
  const int kind = rng_choice(s->whole->random, PLACES, place_share, 1);
  const int first = draw_row(s, kind != PLACE_OUTLIER);
  const int second = kind == PLACE_SPELL ? draw_row(s, true) : first;
  *e = (event){.kind = kind == PLACE_OUTLIER ? EVENT_OUTLIER : EVENT_SHIFT,
               .row = min_int(first, second),
               .value = 1,
               .end = kind == PLACE_SPELL ? max_int(first, second) : 0};
  bool possible = (kind != PLACE_SPELL || first != second) &&
                  event_log_own(&s->own->rules, &s->own->data, e) > -INFINITY;
  for (int k = 0; k < now->count; k++) {
    possible &= !events_clash(&s->own->rules, e, &now->events[k]);
  }
  return possible;
}

/* For the event whose column is set. It is written just past the others. */
static double log_odds(const slot *s, const event *e, double curvature) {
  const member *const m = s->own;
  const member_state *const now = &s->whole->members[s->p];
  const double along = simd->dot(s->column.rows, s->column.data, s->pull);
  const double amount = amount_of(s, e);
  const double sharpness = curvature + ridge;
  now->events[now->count] = *e;
  const double log_prior =
      event_log_own(&m->rules, &m->data, e) +
      events_log_layout(&m->rules, &m->data,
                        (event_list){now->count + 1, now->events}) -
      events_log_layout(&m->rules, &m->data,
                        (event_list){now->count, now->events});
  const double lost =
      e->kind == EVENT_OUTLIER
          ? transform_log_bend(&m->data.scaling, now->power, m->data.y[e->row])
          : 0;
  return amount * (along - amount * curvature / 2) + log_prior - lost -
         log((now->count + 1) * place_chance(s, e)) -
         normal_log_density(amount, along / sharpness, 1 / sqrt(sharpness));
}

/* Proposes an event for the slot, and returns its log odds. */
static double propose(const slot *s, event *e) {
  if (!draw_place(s, e)) {
    return -INFINITY;
  }
  const double curvature = probe(s, e);
  const double sharpness = curvature + ridge;
  const double amount =
      simd->dot(s->column.rows, s->column.data, s->pull) / sharpness +
      rng_normal(s->whole->random) / sqrt(sharpness);
  e->value = e->kind == EVENT_OUTLIER ? seen_value(s, e) - amount : amount;
  return log_odds(s, e, curvature);
}

static void add_event(const slot *s, const event *e) {
  member_state *const now = &s->whole->members[s->p];
  take_out(s, e, 1);
  now->events[now->count++] = *e;
}

/* An empty slot is offered an event. A full one is emptied or offered another,
 * so a birth's ratio has the factor 1/2 for the choice of a death. */
void member_move_event(joint *j, int p) {
  task *const t = j->owner;
  member_state *const now = &j->members[p];
  const member *const own = &j->settings->members[p];
  const bool full = rng_uniform(j->random) < 0.5;
  if (now->count == (full ? 0 : EVENTS_MAX)) {
    return;
  }
  const size_t n = (size_t)own->data.at.n;
  slot s = {j,
            p,
            own,
            task_doubles(t, (size_t)j->settings->times),
            {task_doubles(t, n + 1), task_doubles(t, n + 1)},
            matrix_new(t, j->settings->times, 1)};
  event old = {0};
  double curvature = 0;
  if (full) {
    const int picked = rng_index(j->random, now->count);
    old = now->events[picked];
    if (old.kind == EVENT_OUTLIER && own->rules.certain[old.row] > 0) {
      return;
    }
    curvature = probe(&s, &old);
    take_out(&s, &old, -1);
    now->events[picked] = now->events[--now->count];
  }
  read_pull(&s);
  const double before = full ? log_odds(&s, &old, curvature) : M_LN2;
  const bool empties = full && rng_uniform(j->random) < 0.5;
  event offered = {0};
  const double after = empties ? M_LN2 : propose(&s, &offered);
  if (after - before > -rng_exponential(j->random)) {
    if (!empties) {
      add_event(&s, &offered);
    }
  } else if (full) {
    probe(&s, &old);
    add_event(&s, &old);
  }
}
