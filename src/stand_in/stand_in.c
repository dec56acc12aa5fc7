#include "stand_in/stand_in.h"

#include <math.h>
#include <string.h>

/* Random draws behind the information, where it is not exact. Many points get a
 * third of them. */
enum { HASTY_PROBES = 16, PROBES = 192, MANY_POINTS = 20000 };

/* Returns the gain of its peaks that are priced on their own. */
static double add_row(const stand_in *s, const cell_row *row, double weight) {
  for (int w = 0; w < 2; w++) {
    simd->axpy(row->end - row->first, weight, row->part[w] + row->first,
               s->total[w] + row->first);
  }
  if (row->in_bands) {
    simd->axpy((int)bands_moment_count(&s->bands), weight, row->moments,
               s->moments);
  }
  if (row->alone[2] == 0) {
    return 0;
  }
  const double ratio = 1 + weight * row->alone[0] / row->alone[2];
  return weight * row->alone[1] / ratio - row->alone[2] * log(ratio);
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
  for (int w = 0; w < 2; w++) {
    memset(s->total[w], 0, (size_t)s->cells * sizeof(double));
  }
  memset(s->moments, 0, bands_moment_count(&s->bands) * sizeof(double));
  double gain = s->constant + gain_beyond(s, d->noise) +
                add_row(s, &s->noise, d->noise + s->error_variance);
  for (int j = 0; j < k->count; j++) {
    gain += add_row(s, stand_in_row(s, &k->parts[j], j, k->count),
                    fabs(k->parts[j].weight));
  }
  return gain + simd->cell_gain(s->cells, &terms, s->total[0], s->total[1]) +
         simd->band_gain(s->bands.padded, &s->bands.terms, s->moments);
}

static void anchor_bands(stand_in *s, const kernel *reference, double noise) {
  add_row(s, &s->noise, noise);
  for (int j = 0; s->bands.count > 0 && j < reference->count; j++) {
    const component *const x = &reference->parts[j];
    add_row(s, stand_in_row(s, x, 0, 1), fabs(x->weight));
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

stand_in *stand_in_new(task *t, const precision *model, const draw *reference,
                       const double *z, const double *z_slope, const prior *p,
                       bool hasty) {
  stand_in *const s = task_alloc(t, 1, sizeof *s);
  s->lambda_max = INFINITY;
  if (has_blurred_line(model, reference->part)) {
    model = precision_in_pieces(t, model);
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
  return s;
}
