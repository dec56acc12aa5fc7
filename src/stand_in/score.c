#include "stand_in/score.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { OVERSAMPLING = 4, PROBE_BATCH = 8 };

static bool whole_times(const engine_data *data) {
  for (int i = 0; i < data->n; i++) {
    if (data->time[i] != floor(data->time[i]) ||
        (i > 0 && data->time[i] == data->time[i - 1])) {
      return false;
    }
  }
  return true;
}

static void add_squares(const score *s, double scale, double *table) {
  for (int k = 0; k < s->transform.bins; k++) {
    table[k] += scale * times_conj(s->work[k], s->work[k]).re;
  }
}

/* table += scale |e(f)* x|^2. Runs are independent, so their terms add. Other
 * times are spread onto a grid by cubic weights. */
static void add_power(const score *s, const double *x, double scale,
                      double *table) {
  const precision *const q = s->model;
  const fft *const f = &s->transform;
  for (int r = 0; r < q->grid.runs; r++) {
    fft_forward(f, x + q->grid.run[r].start, q->grid.run[r].length, s->work);
    add_squares(s, scale, table);
  }
  if (q->grid.runs > 0) {
    return;
  }
  memset(f->signal, 0, (size_t)f->size * sizeof(double));
  for (int i = 0; i < q->data.n; i++) {
    const double at = (q->data.time[i] - q->data.time[0]) / s->spacing;
    const int node = (int)at;
    double weight[STENCIL];
    cubic_weights(at - node, x[i], weight);
    for (int w = 0; w < STENCIL; w++) {
      f->signal[node + w] += weight[w];
    }
  }
  fft_forward(f, f->signal, f->size, s->work);
  add_squares(s, scale, table);
}

/* The Christoffel-Darboux formula. With a the prediction-error filter and v its
 * variance, a run of n points has c = (n |A|^2 - 2 Re(conj(A) B)) / v, where A
 * and B are the transforms of a[t] and t a[t]. */
static void exact_information(task *t, const score *s) {
  const precision *const q = s->model;
  const fft *const f = &s->transform;
  const int order = q->ar.order;
  phasor *const filter = fft_spectrum(t, f);
  fft_forward(f, q->ar.filter, order + 1, filter);
  for (int k = 0; k <= order; k++) {
    f->signal[k] = k * q->ar.filter[k];
  }
  fft_forward(f, f->signal, order + 1, s->work);
  for (int k = 0; k < f->bins; k++) {
    s->information[k] =
        (q->grid.length * times_conj(filter[k], filter[k]).re -
         2 * q->grid.runs * times_conj(s->work[k], filter[k]).re) /
        q->ar.pivot[order];
  }
  for (int c = 0; c < q->pulled.columns; c++) {
    task_check(t);
    add_power(s, entry(q->pulled, 0, c), -1, s->information);
  }
}

/* The probes have a seed of their own, so a reference always gives one table.
 */
static void probed_information(task *t, score *s, int probes) {
  const int total = round_up(probes, PROBE_BATCH);
  const matrix batch = matrix_new(t, s->model->data.n, PROBE_BATCH);
  rng random = rng_seeded(1);
  for (int done = 0; done < total; done += PROBE_BATCH) {
    task_check(t);
    precision_probe(t, s->model, &random, batch);
    for (int c = 0; c < PROBE_BATCH; c++) {
      s->trace +=
          simd->dot(batch.rows, entry(batch, 0, c), entry(batch, 0, c)) / total;
      add_power(s, entry(batch, 0, c), 1.0 / total, s->information);
    }
  }
}

/* A table is even about both of its ends. */
static void reflect(const score *s, double *table) {
  const int last = s->transform.bins - 1;
  for (int k = 1; k <= SCORE_TAPS; k++) {
    table[-k] = table[k];
    table[last + k] = table[last - k];
  }
}

static double *table_new(task *t, const fft *f) {
  return task_doubles(t, (size_t)f->bins + cells(2, SCORE_TAPS)) + SCORE_TAPS;
}

score score_new(task *t, const precision *model, double ceiling, int probes) {
  const engine_data *const data = &model->data;
  score s = {.model = model, .on_grid = whole_times(data)};
  /* Off a grid, the tails of broad peaks are followed to twice the ceiling. */
  s.top = s.on_grid ? 0.5 : 2 * ceiling;
  s.spacing = s.on_grid ? 1 : 1 / (8 * s.top);
  const double length =
      model->grid.runs > 0
          ? model->grid.longest
          : (data->time[data->n - 1] - data->time[0]) / s.spacing + STENCIL;
  if (!(length < 1e8)) {
    task_fail(t, "The `frequency` range holds too many cycles for excursions.");
  }
  s.transform = fft_new(
      t, fft_good_size(OVERSAMPLING * max_int((int)length, SCORE_TAPS)));
  s.copies = model->grid.runs > 0 ? model->grid.length / length : 1;
  s.work = fft_spectrum(t, &s.transform);
  s.step = 1 / (s.transform.size * s.spacing);
  s.information = table_new(t, &s.transform);
  s.power = table_new(t, &s.transform);
  task_block *const mark = task_mark(t);
  if (model->grid.runs > 0) {
    exact_information(t, &s);
  } else {
    probed_information(t, &s, probes);
  }
  task_release(t, mark);
  reflect(&s, s.information);
  return s;
}

double score_load(task *t, const score *s, const double *z, double *square) {
  task_block *const mark = task_mark(t);
  const matrix solved = matrix_new(t, s->model->data.n, 1);
  matrix_copy(solved, (view){z, 1, 0});
  precision_apply(t, s->model, solved);
  memset(s->power, 0, (size_t)s->transform.bins * sizeof(double));
  add_power(s, solved.data, 1, s->power);
  reflect(s, s->power);
  *square = simd->dot(solved.rows, solved.data, solved.data);
  const double quadratic = simd->dot(solved.rows, solved.data, z);
  task_release(t, mark);
  return quadratic;
}

/* A sinc under a Gaussian window. The tables are sampled at twice the rate that
 * they need, which leaves an error near 1e-11 of the values nearby. */
int score_weights(const score *s, double frequency, double *weight) {
  const double at = frequency / s->step;
  const int first = (int)at - SCORE_TAPS / 2 + 1;
  const double fraction = at - (int)at;
  double distance[SCORE_TAPS];
  for (int k = 0; k < SCORE_TAPS; k++) {
    distance[k] = at - (first + k);
  }
  simd->decay(SCORE_TAPS, 0, M_PI / (2 * SCORE_TAPS), distance, weight);
  double sine = -sin(M_PI * fmin(fraction, 1 - fraction)) / M_PI;
  for (int k = 0; k < SCORE_TAPS; k++) {
    weight[k] *= distance[k] == 0 ? 1 : sine / distance[k];
    sine = -sine;
  }
  return first;
}

phasor score_transform_at(const score *s, double frequency) {
  double weight[SCORE_TAPS];
  const int first = score_weights(s, frequency, weight);
  const int last = s->transform.bins - 1;
  phasor sum = {0, 0};
  for (int k = 0; k < SCORE_TAPS; k++) {
    const int at = first + k;
    const int bin = at > last ? 2 * last - at : abs(at);
    sum.re += weight[k] * s->work[bin].re;
    sum.im += (bin == at ? weight[k] : -weight[k]) * s->work[bin].im;
  }
  return sum;
}
