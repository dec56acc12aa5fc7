#include "stand_in/intervals.h"

#include <math.h>

enum { BISECTED_MAX = 8192, DEPTH_MAX = 12 };
/* The most that the information may vary over an interval. */
static const double ratio_max = 3;
/* Peaks are followed until exp(-this) of them is left. */
static const double mass_depth = 28;

double folded(const score *s, double frequency) {
  return s->on_grid && frequency > s->top ? fabs(remainder(frequency, 1))
                                          : frequency;
}

images peak_images(const score *s, double centre, double reach) {
  images all = {.copies = centre == 0 ? 2 : 1};
  const int aliases = s->on_grid ? 1 : 0;
  for (int shift = -aliases; shift <= aliases; shift++) {
    for (int side = centre == 0 ? 1 : -1; side <= 1; side += 2) {
      const double at = shift + side * centre;
      if (at + reach > 0 && at - reach < s->top) {
        all.centre[all.count++] = at;
      }
    }
  }
  return all;
}

/* Rounding leaves a floor in a deep notch, relative to the table around it. */
static double information_at(const score *s, double frequency) {
  double weight[SCORE_TAPS];
  const double *const table =
      s->information + score_weights(s, frequency, weight);
  const double *const middle = table + SCORE_TAPS / 2;
  const double least = 1e-10 * (fabs(middle[-8]) + fabs(middle[8])) + 1e-100;
  return fmax(simd->dot(SCORE_TAPS, weight, table), 0) + least;
}

static bool varies(double a, double b, double c, double ratio) {
  const double low = a < b ? a : b;
  const double high = a < b ? b : a;
  return !((high > c ? high : c) < ratio * (low < c ? low : c));
}

static void append(intervals *v, double right, double information, int point) {
  v->information[v->count] = information;
  v->point[v->count] = point;
  v->bisected[v->count] = point < 0;
  v->weights.columns += point < 0;
  v->edge[++v->count] = right;
}

/* Appends intervals up to `right`, given the information at both ends. */
static void bisect(intervals *v, const score *s, double right, double at_left,
                   double at_right, int depth) {
  const double middle = (v->edge[v->count] + right) / 2;
  const double at_middle = information_at(s, middle);
  if (depth == DEPTH_MAX || v->weights.columns + DEPTH_MAX >= BISECTED_MAX ||
      !varies(at_left, at_middle, at_right, ratio_max)) {
    append(v, right, at_middle, -1);
    return;
  }
  bisect(v, s, middle, at_left, at_middle, depth + 1);
  bisect(v, s, right, at_middle, at_right, depth + 1);
}

static void lay_edges(task *t, intervals *v, const score *s) {
  const int last = (int)(s->top / s->step + 0.5);
  const size_t room = (size_t)last + 2 + BISECTED_MAX;
  const double *const c = s->information;
  v->edge = task_reserve(t, room, sizeof(double));
  v->edge[0] = 0;
  v->information = task_reserve(t, room, sizeof(double));
  v->point = task_reserve(t, room, sizeof(int));
  v->bisected = task_reserve(t, room, sizeof(bool));
  for (int k = 0; k <= last; k++) {
    const double right = k == last ? s->top : (k + 0.5) * s->step;
    if (k == 0 || k == last ||
        varies(c[k - 1], c[k], c[k + 1], 2 * ratio_max)) {
      bisect(v, s, right, information_at(s, v->edge[v->count]),
             information_at(s, right), 0);
    } else {
      append(v, right, c[k], k);
    }
  }
}

/* Returns the share of the peak that lies beyond the images followed. */
static double add_peak(const intervals *v, const score *s, const component *x,
                       double centre, double weight, double *level) {
  const double reach = x->shape->reach(mass_depth) / x->lambda;
  const images all = peak_images(s, centre, reach);
  double left = 1;
  for (int i = 0; i < all.count; i++) {
    const int first = interval_at(v->edge, v->count, all.centre[i] - reach);
    const int count =
        interval_at(v->edge, v->count, all.centre[i] + reach) - first + 1;
    simd->cumulative(x->shape->distribution, count + 1, x->lambda,
                     all.centre[i], v->edge + first, level);
    for (int k = 0; k < count; k++) {
      v->mass[first + k] += weight * all.copies * (level[k + 1] - level[k]);
    }
    left -= all.copies * (level[count] - level[0]);
  }
  return s->on_grid && reach > 1 ? fmax(left, 0) : 0;
}

static void add_masses(task *t, const intervals *v, const score *s,
                       const kernel *k, double density) {
  task_block *const mark = task_mark(t);
  double *const level = task_doubles(t, (size_t)v->count + 1);
  double share[HARMONICS_MAX];
  for (const component *x = k->parts; x < k->parts + k->count; x++) {
    task_check(t);
    harmonic_shares(x, share);
    for (int h = 0; h < x->harmonics; h++) {
      const double weight = fabs(x->weight) * share[h];
      density +=
          weight / s->top *
          add_peak(v, s, x, folded(s, peak_frequency(x, h)), weight, level);
    }
  }
  for (int i = 0; i < v->count; i++) {
    v->mass[i] = fmax(v->mass[i], 0) + density * (v->edge[i + 1] - v->edge[i]);
  }
  task_release(t, mark);
}

intervals intervals_new(task *t, const score *s, const kernel *reference,
                        double noise_density) {
  intervals v = {0};
  lay_edges(t, &v, s);
  v.power = task_doubles(t, (size_t)v.count);
  v.mass = task_doubles(t, (size_t)v.count);
  v.weights = matrix_new(t, SCORE_TAPS, v.weights.columns);
  for (int i = 0, column = 0; i < v.count; i++) {
    if (v.bisected[i]) {
      v.point[i] = score_weights(s, (v.edge[i] + v.edge[i + 1]) / 2,
                                 entry(v.weights, 0, column++));
    }
  }
  add_masses(t, &v, s, reference, noise_density);
  return v;
}

void intervals_load(const intervals *v, const score *s) {
  for (int i = 0, column = 0; i < v->count; i++) {
    const double *const table = s->power + v->point[i];
    v->power[i] =
        v->bisected[i]
            ? fmax(simd->dot(SCORE_TAPS, entry(v->weights, 0, column++), table),
                   0)
            : *table;
  }
}
