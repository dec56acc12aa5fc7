#include "field/whittle.h"

static void take(snapshot *to, const state *s) {
  to->noise = s->noise;
  to->count = s->count;
  for (int j = 0; j < s->count; j++) {
    to->part[j] = s->parts[j];
    to->marks[j] = *s->parts[j].marks;
    to->part[j].marks = &to->marks[j];
  }
}

static bool same_bump(const component *a, const component *b) {
  bool same = a->weight == b->weight && a->frequency == b->frequency &&
              a->lambda == b->lambda && a->site == b->site;
  for (int k = 0; same && k < STRETCHES_MAX; k++) {
    same = a->marks->stretch[k] == b->marks->stretch[k] &&
           a->marks->frequency[k % 2] == b->marks->frequency[k % 2];
  }
  return same;
}

static bool shows(const snapshot *own, const state *s) {
  bool same = own->noise == s->noise && own->count == s->count;
  for (int j = 0; same && j < s->count; j++) {
    same = same_bump(&own->part[j], &s->parts[j]);
  }
  return same;
}

static void add(whittle *w, const component *c, double sign) {
  const field_state *const f = w->field;
  const bump b = bump_of(&f->settings->space, c);
  change_add(f->owner, &f->grid, &b, sign, &w->change);
}

/* A component keeps its place, unless it was the last and fills a hole. */
static void find_change(whittle *w, const state *s) {
  const snapshot *const held = &w->held;
  bool kept[COMPONENTS_MAX] = {false};
  change_clear(&w->field->grid, &w->change);
  for (int j = 0; j < s->count; j++) {
    const int last = held->count - 1;
    const bool stays = j <= last && same_bump(&held->part[j], &s->parts[j]);
    const int old = stays ? j : last;
    if (old >= 0 && !kept[old] &&
        (stays || same_bump(&held->part[old], &s->parts[j]))) {
      kept[old] = true;
    } else {
      add(w, &s->parts[j], 1);
    }
  }
  for (int j = 0; j < held->count; j++) {
    if (!kept[j]) {
      add(w, &held->part[j], -1);
    }
  }
  const double noise = s->noise - held->noise;
  for (int k = 0; noise != 0 && k < w->field->grid.transform.bins; k++) {
    w->change.value[k] += noise;
  }
  w->change.whole |= noise != 0;
  take(&w->tried, s);
}

/* The spectrum never falls below the noise, whatever the rounding. */
static double changed(const whittle *w, int bin) {
  const double value = w->spectrum[bin] + w->change.value[bin];
  return value > w->tried.noise ? value : w->tried.noise;
}

static int changed_bins(const whittle *w) {
  return w->change.whole ? w->field->grid.transform.bins : w->change.count;
}

static void accept(whittle *w, const state *s) {
  for (int i = 0; i < changed_bins(w); i++) {
    const int bin = w->change.whole ? i : w->change.bin[i];
    w->spectrum[bin] = changed(w, bin);
  }
  change_clear(&w->field->grid, &w->change);
  take(&w->held, s);
  w->log_lik = w->tried_log_lik;
}

/* Ratios are multiplied up, as a log for each would be most of the cost. */
static double gain(const whittle *w) {
  const torus *const g = &w->field->grid;
  const int count = changed_bins(w);
  double total = 0;
  double product = 1;
  for (int i = 0, k = 0; i < count; i++, k = k + 1 < g->half ? k + 1 : 0) {
    const int bin = w->change.whole ? i : w->change.bin[i];
    const bool twice =
        w->change.whole ? k > 0 && k < g->half - 1 : torus_copies(g, bin) > 1;
    const double before = w->spectrum[bin];
    const double after = changed(w, bin);
    const double inverse = 1 / (before * after);
    const double ratio = after * after * inverse;
    total += (1 + twice) * w->field->power[bin] * (before - after) * inverse;
    product *= twice ? ratio * ratio : ratio;
    if (product > 1e100 || product < 1e-100) {
      total += log(product);
      product = 1;
    }
  }
  return -(total + log(product)) / 2;
}

whittle *whittle_new(const field_state *f) {
  whittle *const w = task_alloc(f->owner, 1, sizeof *w);
  w->field = f;
  w->spectrum = task_doubles(f->owner, (size_t)f->grid.transform.bins);
  w->change = change_new(f->owner, &f->grid);
  return w;
}

void whittle_build(whittle *w) {
  const state *const now = w->field->host.now;
  memset(w->spectrum, 0,
         (size_t)w->field->grid.transform.bins * sizeof(double));
  w->held.noise = 0;
  w->held.count = 0;
  find_change(w, now);
  accept(w, now);
}

double whittle_load(whittle *w) {
  const torus *const g = &w->field->grid;
  double total = g->transform.size * log(2 * M_PI);
  for (int bin = 0; bin < g->transform.bins; bin++) {
    total += torus_copies(g, bin) *
             (log(w->spectrum[bin]) + w->field->power[bin] / w->spectrum[bin]);
  }
  return w->log_lik = -total / 2;
}

/* The chain's state is the one held, or else the one last tried. */
double whittle_log_lik(whittle *w, const state *s) {
  const state *const now = w->field->host.now;
  task_check(w->field->owner);
  if (!shows(&w->held, now)) {
    accept(w, now);
  }
  find_change(w, s);
  return w->tried_log_lik = w->log_lik + gain(w);
}
