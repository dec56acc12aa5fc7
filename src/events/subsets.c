/* Redraws several candidate events together.
 *
 * A spike and a step nearby can stand in for each other, and two steps can make
 * a plateau, so that none of them can change alone. So every set of the
 * candidates is weighed, with the amounts integrated out and each shift's prior
 * taken at a likely size. A set and its amounts are drawn from that, and the
 * ratio is the true prior over the one assumed, for the new set against the
 * old. */
#include <stdlib.h>

#include "events/walk.h"
#include "numeric/special.h"

enum { SETS_MAX = 1 << SUBSET_MAX };

typedef struct {
  event_walk *walk;
  int count;
  const event *candidate;
  double pull[SUBSET_MAX];
  double product[SUBSET_MAX][SUBSET_MAX];
  double log_assumed[SUBSET_MAX]; /* its factor, were it added alone */
  double log_joined; /* what an outlier gains from one just before it */
  /* A set has a bit for each candidate. */
  int clashes[SUBSET_MAX];
  int required;
  double log_weight[SETS_MAX];
} subsets;

/* Rows of the factor beyond `count` are scratch. */
typedef struct {
  int count;
  int member[SUBSET_MAX];
  double factor[SUBSET_MAX][SUBSET_MAX]; /* Cholesky, by rows */
  double white[SUBSET_MAX];
} event_set;

/* The log prior assumed for a candidate that follows those of a set. */
static double assumed(const subsets *w, int bits, int index) {
  const event *const e = &w->candidate[index];
  double total = w->log_assumed[index];
  for (int i = max_int(index - EVENT_KINDS, 0); i < index; i++) {
    const event *const before = &w->candidate[i];
    if ((bits >> i) % 2 == 1 && before->row + 1 == e->row &&
        before->kind == EVENT_OUTLIER && e->kind == EVENT_OUTLIER) {
      total += w->log_joined;
    }
  }
  return total;
}

/* Returns what the candidate adds to the set's log weight, but for its prior.
 */
static double append(const subsets *w, event_set *s, int index) {
  const int k = s->count++;
  double left = w->product[index][index];
  double pull = w->pull[index];
  s->member[k] = index;
  for (int i = 0; i < k; i++) {
    double sum = w->product[index][s->member[i]];
    for (int j = 0; j < i; j++) {
      sum -= s->factor[i][j] * s->factor[k][j];
    }
    s->factor[k][i] = sum / s->factor[i][i];
    left -= s->factor[k][i] * s->factor[k][i];
    pull -= s->factor[k][i] * s->white[i];
  }
  /* A column that the others span leaves the amounts undetermined. */
  if (!(left > 1e-9 * w->product[index][index])) {
    return -INFINITY;
  }
  s->factor[k][k] = sqrt(left);
  s->white[k] = pull / s->factor[k][k];
  return s->white[k] * s->white[k] / 2 + log(sqrt(2 * M_PI) / s->factor[k][k]);
}

/* Weighs the set `bits`, and all that add candidates from `next` on to it. */
static void weigh_from(subsets *w, event_set *s, int bits, int next,
                       double log_weight) {
  if ((bits & w->required) == w->required) {
    w->log_weight[bits] = log_weight;
  }
  for (int i = next; i < w->count; i++) {
    if ((bits & w->clashes[i]) == 0) {
      const double more = append(w, s, i) + assumed(w, bits, i);
      if (more > -INFINITY) {
        weigh_from(w, s, bits | 1 << i, i + 1, log_weight + more);
      }
      s->count--;
    }
  }
}

static void describe(subsets *w, int i) {
  const event_walk *const walk = w->walk;
  event e = w->candidate[i];
  const event_fit fit = walk_fit(walk, &e);
  w->pull[i] = fit.pull;
  e.value =
      fit.pull / fit.precision + copysign(0.5 / sqrt(fit.precision), fit.pull);
  w->log_assumed[i] =
      walk_has_room(walk, 1, &e) ? walk_log_factor(walk, 1, &e) : -INFINITY;
  w->required |= is_certain(walk, &e) << i;
  for (int j = 0; j <= i; j++) {
    const event *const other = &w->candidate[j];
    w->product[i][j] = w->product[j][i] = walk_product(walk, &e, other);
    w->clashes[i] |= events_clash(walk->scene->rules, &e, other) << j;
  }
}

/* Returns the set drawn, or -1 if the old one cannot be. */
static int draw_set(subsets *w, int old) {
  const int sets = 1 << w->count;
  double *const weight = w->log_weight;
  event_set empty = {0};
  double top = -INFINITY;
  double total = 0;
  for (int bits = 0; bits < sets; bits++) {
    weight[bits] = -INFINITY;
  }
  weigh_from(w, &empty, 0, 0, 0);
  for (int bits = 0; bits < sets; bits++) {
    top = weight[bits] > top ? weight[bits] : top;
  }
  if (!isfinite(weight[old]) || !isfinite(top)) {
    return -1;
  }
  for (int bits = 0; bits < sets; bits++) {
    total += weight[bits] =
        weight[bits] > top - 40 ? exp(weight[bits] - top) : 0;
  }
  return rng_choice(w->walk->scene->random, sets, weight, total);
}

/* Writes the amount of each candidate in the set. */
static void draw_amounts(const subsets *w, int bits, double *amount) {
  event_set s = {0};
  for (int i = 0; i < w->count; i++) {
    if ((bits >> i) % 2 == 1) {
      append(w, &s, i);
    }
  }
  for (int k = s.count - 1; k >= 0; k--) {
    double sum = s.white[k] + rng_normal(w->walk->scene->random);
    for (int i = k + 1; i < s.count; i++) {
      sum -= s.factor[i][k] * amount[s.member[i]];
    }
    amount[s.member[k]] = sum / s.factor[k][k];
  }
}

/* Writes the events of a set, and returns how many. */
static int members(const subsets *w, int bits, const double *amount,
                   event *out) {
  int count = 0;
  for (int i = 0; i < w->count; i++) {
    if ((bits >> i) % 2 == 1) {
      out[count] = w->candidate[i];
      out[count++].value = amount[i];
    }
  }
  return count;
}

/* The log of the true prior over the one assumed. */
static double misjudged(const subsets *w, int bits, const double *amount) {
  event set[SUBSET_MAX];
  const int count = members(w, bits, amount, set);
  double total = walk_has_room(w->walk, count, set)
                     ? walk_log_factor(w->walk, count, set)
                     : -INFINITY;
  for (int i = 0; i < w->count; i++) {
    total -= (bits >> i) % 2 == 1 ? assumed(w, bits, i) : 0;
  }
  return total;
}

bool walk_redraw(event_walk *walk, int count, const event *candidate) {
  const event_prior *const rules = walk->scene->rules;
  subsets w = {.walk = walk, .count = count, .candidate = candidate};
  double before[SUBSET_MAX] = {0};
  double after[SUBSET_MAX] = {0};
  int old = 0;
  for (int i = 0; i < count; i++) {
    const int j = events_find(walk->events, &candidate[i]);
    if (j >= 0) {
      old |= 1 << i;
      before[i] = walk_remove(walk, j).value;
    }
  }
  w.log_joined =
      log(rules->run_share) -
      event_log_rate(rules, walk->scene->data, EVENT_OUTLIER,
                     1 + events_count(list_of(walk->events), EVENT_OUTLIER));
  for (int i = 0; i < count; i++) {
    describe(&w, i);
  }
  const int drawn = draw_set(&w, old);
  bool accept = drawn >= 0;
  if (accept && drawn + old > 0) {
    draw_amounts(&w, drawn, after);
    accept = walk_accepts(walk, misjudged(&w, drawn, after) -
                                    misjudged(&w, old, before));
  }
  event kept[SUBSET_MAX];
  const int size =
      members(&w, accept ? drawn : old, accept ? after : before, kept);
  for (int j = 0; j < size; j++) {
    walk_add(walk, &kept[j]);
  }
  return accept && old + drawn > 0;
}
