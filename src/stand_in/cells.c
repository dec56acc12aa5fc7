#include "stand_in/cells.h"

#include <math.h>

enum { CELLS_MIN = 48, SPIKES_MAX = 64 };
/* A cell may be this share of its distance from anything sharp. */
static const double growth = 0.6;

typedef struct {
  const intervals *v;
  double *before; /* count + 1: the pairs per run in earlier intervals */
  double *room;   /* for each interval, the most pairs that its cell may hold */
  bool *cut;      /* a cell must start at this interval */
  double rate;    /* pairs per unit of frequency, on average */
} cell_plan;

static double pairs_between(const cell_plan *p, int first, int end) {
  return p->before[end] - p->before[first];
}

/* 1 where the spectrum is smooth, large on a line, and small on its flanks. */
static double crowding(const cell_plan *p, int i) {
  return pairs_between(p, i, i + 1) /
         (p->rate * (p->v->edge[i + 1] - p->v->edge[i]));
}

static bool falls_to(const cell_plan *p, int from, int to) {
  return to >= 0 && to < p->v->count && crowding(p, to) < crowding(p, from) &&
         crowding(p, from) > 0.05;
}

/* Each line of the reference gets cells of its own. If it shared one with the
 * background, the stand-in would not miss it when it is gone. */
static void cut_around_lines(const cell_plan *p) {
  const int count = p->v->count;
  for (int i = 0; i < count; i++) {
    if (crowding(p, i) <= 1.5) {
      continue;
    }
    int first = i;
    while (i + 1 < count && crowding(p, i + 1) > 1.5) {
      i++;
    }
    while (falls_to(p, first, first - 1) && !p->cut[first]) {
      first--;
    }
    while (falls_to(p, i, i + 1)) {
      i++;
    }
    if (pairs_between(p, first, i + 1) > 0.45) {
      p->cut[first] = p->cut[i + 1] = true;
    }
  }
}

static void cut_around_bands(const cell_plan *p, const band_set *bands) {
  for (const band *x = bands->item; x < bands->item + bands->count; x++) {
    p->cut[x->first] = p->cut[x->end] = true;
    p->room[x->first] = p->room[x->end - 1] = 1;
  }
}

static double surprise(const intervals *v, int i) {
  return v->power[i] / v->information[i];
}

static bool is_spike(const intervals *v, int i, double height) {
  return surprise(v, i) > height && surprise(v, i) > surprise(v, i - 1) &&
         surprise(v, i) >= surprise(v, i + 1);
}

static double spike_height(const cell_plan *p) {
  double height = fmax(log(p->before[p->v->count]) - 1, 4);
  for (;;) {
    int spikes = 0;
    for (int i = 1; i + 1 < p->v->count; i++) {
      spikes += is_spike(p->v, i, height);
    }
    if (spikes <= SPIKES_MAX) {
      return height;
    }
    height *= 2;
  }
}

/* Where the data show a line that the reference lacks, one cell is centred on
 * it. Two cells that shared it would each take the whole credit. */
static void cut_around_spikes(const cell_plan *p) {
  const intervals *const v = p->v;
  const double height = spike_height(p);
  for (int i = 1; i + 1 < v->count; i++) {
    if (!is_spike(v, i, height)) {
      continue;
    }
    const double middle = (p->before[i] + p->before[i + 1]) / 2;
    const int last = interval_at(p->before, v->count, middle + 1);
    bool clear = true;
    for (int k = interval_at(p->before, v->count, middle - 1); k <= last; k++) {
      clear = clear && !p->cut[k];
    }
    if (clear) {
      p->cut[interval_at(p->before, v->count, middle - 0.45)] = true;
      p->cut[interval_at(p->before, v->count, middle + 0.45) + 1] = true;
    }
    p->room[i] = 1;
  }
}

static void narrow(const cell_plan *p, double frequency, double pairs) {
  double *const room =
      p->room + interval_at(p->v->edge, p->v->count, frequency);
  *room = fmin(*room, pairs);
}

/* A peak matters if it adds to the log-likelihood's curvature. */
static void narrow_at_peaks(const cell_plan *p, const score *s,
                            const kernel *k) {
  const intervals *const v = p->v;
  double share[HARMONICS_MAX];
  for (const component *x = k->parts; x < k->parts + k->count; x++) {
    const double width = p->rate / x->lambda;
    harmonic_shares(x, share);
    for (int h = 0; h < x->harmonics; h++) {
      const double centre = folded(s, peak_frequency(x, h));
      const double pairs =
          fabs(x->weight) * share[h] *
          v->information[interval_at(v->edge, v->count, centre)] / 2;
      if (pairs * pairs > 0.01 * (1 + 4 * width) * s->copies) {
        narrow(p, centre, 0.7 * width);
      }
    }
  }
}

/* The information may change by a factor of about two across a cell. */
static void narrow_on_slopes(const cell_plan *p) {
  const intervals *const v = p->v;
  double level = v->information[0];
  for (int i = 1, from = 0; i < v->count; i++) {
    if (v->information[i] > 2 * level || 2 * v->information[i] < level) {
      p->room[i] = fmin(p->room[i], pairs_between(p, from, i));
      level = v->information[i];
      from = i;
    }
  }
}

static void spread_room(const cell_plan *p) {
  const int count = p->v->count;
  for (int i = 1; i < count; i++) {
    const double limit = p->room[i - 1] + growth * pairs_between(p, i - 1, i);
    p->room[i] = p->room[i] < limit ? p->room[i] : limit;
  }
  for (int i = count - 2; i >= 0; i--) {
    const double limit = p->room[i + 1] + growth * pairs_between(p, i, i + 1);
    p->room[i] = p->room[i] < limit ? p->room[i] : limit;
  }
}

/* The cells that an interval deserves. Within half a pair of zero, sines and
 * cosines are no longer alike, and each is a cell. */
static double cell_share(const cell_plan *p, int i) {
  const double room = p->room[i] > 1 ? p->room[i] : 1;
  return pairs_between(p, i, i + 1) / (p->before[i] < 0.5 ? 0.5 : room);
}

/* Divides the intervals between two cuts into cells with equal shares. */
static void divide(const cell_plan *p, int first, int end, cell_list *out) {
  double total = 0;
  for (int i = first; i < end; i++) {
    total += cell_share(p, i);
  }
  const double size = total / fmax(round(total), 1);
  double filled = 0;
  out->first[out->count++] = first;
  for (int i = first; i < end; i++) {
    const double share = cell_share(p, i);
    if (i > out->first[out->count - 1] && filled + share / 2 > size &&
        total > size / 2) {
      out->first[out->count++] = i;
      filled -= size;
    }
    filled += share;
    total -= share;
  }
}

cell_list cells_new(task *t, const intervals *v, const score *s,
                    const kernel *reference, const prior *p,
                    const band_set *bands) {
  const size_t count = (size_t)v->count;
  cell_list out = {0, task_alloc(t, count + 1, sizeof(int))};
  task_block *const mark = task_mark(t);
  cell_plan plan = {.v = v, .before = task_doubles(t, count + 1)};
  plan.room = task_doubles(t, count);
  plan.cut = task_alloc(t, count + 1, sizeof(bool));
  for (int i = 0; i < v->count; i++) {
    plan.before[i + 1] = plan.before[i] + interval_pairs(v, i) / s->copies;
  }
  plan.rate = plan.before[count] / s->top;
  for (int i = 0; i < v->count; i++) {
    plan.room[i] = plan.before[count] / CELLS_MIN;
  }
  cut_around_lines(&plan);
  cut_around_bands(&plan, bands);
  cut_around_spikes(&plan);
  narrow_at_peaks(&plan, s, reference);
  narrow_on_slopes(&plan);
  narrow(&plan, 0, 0);
  for (int i = SITE_FIRST_ATOM; i < p->sites; i++) {
    narrow(&plan, p->site[i].low, 0.7);
  }
  spread_room(&plan);
  for (int first = 0, end = 1; end <= v->count; end++) {
    if (end == v->count || plan.cut[end]) {
      divide(&plan, first, end, &out);
      first = end;
    }
  }
  out.first[out.count] = v->count;
  task_release(t, mark);
  return out;
}
