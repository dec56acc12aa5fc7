/* Sets all that depends on the data.
 *
 * The curve's numbers are the reference's own log-likelihood, the V beyond the
 * top, each cell's V0, and each band's w. Rows keep the V of the centre, and a
 * cell makes up for that as if its power had changed evenly. */
#include <math.h>
#include <string.h>

#include "stand_in/stand_in.h"

enum { CONSTANT, BEYOND, FIRST_CELL };

static int first_datum(const stand_in *s) { return FIRST_CELL + s->cells; }

/* Half of `whole`, less what white noise gets of it within the intervals. */
static double outside_intervals(const stand_in *s, double whole,
                                const double *table) {
  const intervals *const v = &s->fine;
  const double density = noise_density(&s->tables);
  for (int i = 0; i < v->count; i++) {
    whole -= density * (v->edge[i + 1] - v->edge[i]) * table[i];
  }
  return whole / 2;
}

/* The noise's part of `whole` that no cell prices. */
static double noise_beyond(const stand_in *s, double whole,
                           const double *table) {
  if (s->tables.on_grid) {
    return 0;
  }
  return s->aliased ? whole / 2 : outside_intervals(s, whole, table);
}

void load_prepare(task *t, stand_in *s, const draw *reference,
                  const double *z_slope) {
  const int n = s->tables.model->data.n;
  s->aliased = !s->tables.on_grid &&
               outside_intervals(s, s->tables.trace, s->fine.information) <
                   -s->tables.trace / 4;
  s->beyond.noise = reference->noise;
  s->beyond.information = noise_beyond(s, s->tables.trace, s->fine.information);
  s->beyond.count = fmax(
      fabs(s->beyond.information) * (reference->noise + s->error_variance), 1);
  s->curve.centre = reference->power;
  s->curve.at =
      matrix_new(t, first_datum(s) + BAND_RANK * s->bands.padded, CURVE_POINTS);
  s->loaded = task_doubles(t, (size_t)n);
  s->loaded[0] = INFINITY;
  if (z_slope != NULL) {
    task_block *const mark = task_mark(t);
    const matrix solved = matrix_new(t, n, 1);
    matrix_copy(solved, (view){z_slope, 1, 0});
    precision_apply(t, s->tables.model, solved);
    /* A few standard deviations of the power, given the kernel. */
    s->curve.step = 3 / sqrt(50 + fabs(simd->dot(n, solved.data, z_slope)));
    task_release(t, mark);
  }
}

bool stand_in_holds(const stand_in *s, const double *z) {
  for (int i = 0; i < s->tables.model->data.n; i++) {
    if (!(fabs(s->loaded[i] - z[i]) < 1e-11)) {
      return false;
    }
  }
  return true;
}

static void weigh_slices(const stand_in *s, const slicing *cut) {
  const intervals *const v = &s->fine;
  memset(cut->weight[1], 0,
         (size_t)cut->start[s->cells / SIMD_PAD] * sizeof(double));
  for (int k = 0; k < s->list.count; k++) {
    const int end = s->count[k] > 0 ? s->list.first[k + 1] : 0;
    for (int i = s->list.first[k]; i < end; i++) {
      cut->weight[1][cut->slice[i]] += cut->share[i] * v->power[i];
    }
  }
}

void stand_in_load(task *t, stand_in *s, int point, const double *z,
                   double log_jacobian) {
  const intervals *const v = &s->fine;
  double *const own = entry(s->curve.at, 0, point);
  own[CONSTANT] = log_jacobian - score_load(t, &s->tables, z, own + BEYOND) / 2;
  intervals_load(v, &s->tables);
  own[BEYOND] = noise_beyond(s, own[BEYOND], v->power);
  for (int k = 0; k < s->list.count; k++) {
    const int first = s->list.first[k];
    const int count = s->count[k] > 0 ? s->list.first[k + 1] - first : 0;
    own[FIRST_CELL + k] =
        simd->dot(count, v->mass + first, v->power + first) / 2;
    own[CONSTANT] += own[FIRST_CELL + k];
  }
  bands_load(&s->bands, &s->tables, own + first_datum(s));
  own[CONSTANT] += simd->dot(BAND_RANK * s->bands.padded, own + first_datum(s),
                             own + first_datum(s)) /
                   2;
  s->curve.power = NAN;
  if (point == 0) {
    memcpy(s->loaded, z, (size_t)s->tables.model->data.n * sizeof(double));
    weigh_slices(s, &s->thin);
    weigh_slices(s, &s->thick);
    rows_forget(s);
  }
}

void load_power(stand_in *s, double power) {
  if (power == s->curve.power) {
    return;
  }
  s->curve.power = power;
  curve_values(&s->curve, power, CONSTANT, 1, &s->constant);
  curve_values(&s->curve, power, BEYOND, 1, &s->beyond.power);
  curve_values(&s->curve, power, FIRST_CELL, s->cells, s->offset);
  for (int first = 0; first < s->bands.padded; first += SIMD_PAD) {
    curve_values(&s->curve, power, first_datum(s) + BAND_RANK * first,
                 BAND_RANK * SIMD_PAD, band_datum(&s->bands.terms, first, 0));
  }
}
