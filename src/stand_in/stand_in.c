#include "stand_in/stand_in.h"

#include <math.h>

/* Random draws behind the information, where it is not exact. Many points get a
 * third of them. */
enum { HASTY_PROBES = 16, PROBES = 192, MANY_POINTS = 20000 };

typedef struct {
  const cell_row *row;
  double weight;
} weighted_row;

/* Such rows are summed together, in one pass over all the cells. */
static bool reaches_far(const stand_in *s, const cell_row *row) {
  return 3 * (row->end - row->first) > s->cells;
}

static void sum_cells(const stand_in *s, int count, const weighted_row *all) {
  weighted_vector far[COMPONENTS_MAX + 1];
  for (int w = 0; w < 2; w++) {
    int taken = 0;
    for (int j = 0; j < count; j++) {
      far[taken] = (weighted_vector){all[j].weight, all[j].row->part[w]};
      taken += reaches_far(s, all[j].row);
    }
    simd->combine(s->cells, taken, far, s->total[w]);
    for (int j = 0; j < count; j++) {
      const cell_row *const row = all[j].row;
      if (!reaches_far(s, row)) {
        simd->axpy(row->end - row->first, all[j].weight,
                   row->part[w] + row->first, s->total[w] + row->first);
      }
    }
  }
}

static void sum_moments(const stand_in *s, int count, const weighted_row *all) {
  weighted_vector inside[COMPONENTS_MAX + 1];
  int taken = 0;
  for (int j = 0; j < count; j++) {
    inside[taken] = (weighted_vector){all[j].weight, all[j].row->moments};
    taken += all[j].row->in_bands;
  }
  simd->combine((int)bands_moment_count(&s->bands), taken, inside, s->moments);
}

/* The gain of a row's peaks that are priced on their own. */
static double gain_alone(const weighted_row *x) {
  const double *const alone = x->row->alone;
  if (alone[2] == 0) {
    return 0;
  }
  const double ratio = 1 + x->weight * alone[0] / alone[2];
  return x->weight * alone[1] / ratio - alone[2] * log(ratio);
}

static double gain_beyond(const stand_in *s, double noise) {
  if (s->tables.on_grid) {
    return 0;
  }
  const double change = noise - s->beyond.noise;
  const double ratio =
      fmax(1 + change * s->beyond.information / s->beyond.count, 1e-6);
  return change * s->beyond.power / ratio - s->beyond.count * log(ratio);
}

double stand_in_gain(stand_in *s, const draw *d) {
  const kernel *const k = d->part;
  load_power(s, d->power);
  const gain_terms terms = {s->count, s->base, s->slope, s->offset};
  weighted_row all[COMPONENTS_MAX + 1];
  double gain = s->constant + gain_beyond(s, d->noise);
  for (int j = 0; j < k->count; j++) {
    all[j] = (weighted_row){stand_in_row(s, &k->parts[j], j, k->count),
                            fabs(k->parts[j].weight)};
    gain += gain_alone(&all[j]);
  }
  const double noise = s->aliased ? s->beyond.noise : d->noise;
  all[k->count] = (weighted_row){&s->noise, noise + s->error_variance};
  sum_cells(s, k->count + 1, all);
  sum_moments(s, k->count + 1, all);
  return gain + simd->cell_gain(s->cells, &terms, s->total[0], s->total[1]) +
         simd->band_gain(s->bands.padded, &s->bands.terms, s->moments);
}

static void anchor_bands(stand_in *s, const kernel *reference, double noise) {
  const int n = (int)bands_moment_count(&s->bands);
  simd->axpy(n, noise, s->noise.moments, s->moments);
  for (int j = 0; s->bands.count > 0 && j < reference->count; j++) {
    const component *const x = &reference->parts[j];
    simd->axpy(n, fabs(x->weight), stand_in_row(s, x, 0, 1)->moments,
               s->moments);
  }
  bands_anchor(&s->bands, s->moments);
}

/* Whether the kernel has a clear line that is sharper than the autoregression
 * can tell. */
static bool has_blurred_line(const precision *q, const kernel *k) {
  bool found = false;
  for (int j = 0; q->grid.runs > 0 && j < k->count; j++) {
    const component *const x = &k->parts[j];
    found |= x->frequency > 0 && x->lambda > 10.0 * q->ar.order &&
             fabs(x->weight) * q->ar.order > q->ar.pivot[q->ar.order];
  }
  return found;
}

/* How far the data's power in an interval exceeds the reference's. */
static double excess(const intervals *v, int i) {
  const double ratio = v->power[i] / v->information[i];
  return ratio > 3 ? (ratio - 3) * (v->edge[i + 1] - v->edge[i]) : 0;
}

/* Frequencies are suggested evenly over the axis, evenly over the cells, which
 * crowd around the peaks, and where the reference falls short. */
static const double *suggest(task *t, const stand_in *s) {
  const intervals *const v = &s->fine;
  const cell_list *const list = &s->list;
  double *const cumulative = task_doubles(t, (size_t)v->count + 1);
  double total = 1e-300;
  for (int i = 0; i < v->count; i++) {
    total += excess(v, i);
  }
  for (int k = 0; k < list->count; k++) {
    const double width = v->edge[list->first[k + 1]] - v->edge[list->first[k]];
    const double density = 0.25 / s->tables.top + 0.4 / (list->count * width);
    for (int i = list->first[k]; i < list->first[k + 1]; i++) {
      cumulative[i + 1] = cumulative[i] + 0.35 * excess(v, i) / total +
                          density * (v->edge[i + 1] - v->edge[i]);
    }
  }
  for (int i = 0; i <= v->count; i++) {
    cumulative[i] /= cumulative[v->count];
  }
  return cumulative;
}

stand_in *stand_in_new(task *t, const precision *model, const draw *reference,
                       const double *z, const double *z_slope, const prior *p,
                       bool hasty) {
  stand_in *const s = task_alloc(t, 1, sizeof *s);
  s->lambda_max = INFINITY;
  if (has_blurred_line(model, reference->part)) {
    model = precision_cut(t, model);
  } else if (model->grid.runs > 0 &&
             model->grid.longest > 2 * model->ar.order) {
    s->lambda_max = 2 * M_PI * model->ar.order;
  }
  const observations data = direct_observations(&model->data, reference->noise);
  const double noise = data.rows / data.information;
  s->error_variance = data.error_variance == NULL ? 0 : noise - data.noise;
  s->tables = score_new(t, model, p->ceiling,
                        (hasty ? HASTY_PROBES : PROBES) /
                            (data.rows > MANY_POINTS ? 3 : 1));
  s->fine = intervals_new(t, &s->tables, reference->part,
                          noise * noise_density(&s->tables));
  double square = 0;
  score_load(t, &s->tables, z, &square);
  intervals_load(&s->fine, &s->tables);
  s->span = model->grid.runs > 0 ? model->grid.longest : sweep_extent(&data);
  if (!hasty && model->grid.runs <= 1 && s->lambda_max == INFINITY) {
    s->bands = bands_place(t, &s->fine, &s->tables, p, 1 / s->span);
  }
  bands_prepare(t, &s->bands, &s->fine, &s->tables);
  s->list = cells_new(t, &s->fine, &s->tables, reference->part, p, &s->bands);
  slices_new(t, s);
  rows_new(t, s);
  load_prepare(t, s, reference, z_slope);
  rows_forget(s);
  anchor_bands(s, reference->part, noise);
  s->suggested = suggest(t, s);
  return s;
}
