/* The Vecchia engine, which at full order is the exact Toeplitz engine.
 *
 * Let a be the order-p prediction-error filter and s its variance. For a run y
 * longer than p, the Gohberg-Semencul formula gives
 *   s y' K^-1 y = |a * y|^2 - |head|^2 - |tail|^2,
 * where a * y is the full convolution and the overhangs are the p outputs of
 * the filter as it leaves each end of the run. The first term needs only the
 * data's autocovariances up to lag p, so after loading, a solve costs nothing
 * in the length of the series. At full order that saves nothing, and the
 * columns are filtered directly. */
#include <math.h>
#include <string.h>

#include "engine/runs.h"
#include "model/row_cache.h"
#include "numeric/fft.h"

typedef struct {
  int order;
  bool full; /* one run, of order + 1 points */
  layout grid;
  row_cache cache;
  predictor ar;
  fft transform;
  matrix values; /* the columns on the layout, zero in the holes */
  matrix cross;  /* a cross-spectrum per pair of columns, weighted for sums */
  phasor *ends;  /* spectra of each run's two ends, for each column */
  phasor *filter, *work;
  double *column, *power, *lagged;
  double *solved; /* the covariances that `ar` was last found from */
  bool *changed;  /* for each column, by the last load */
  bool *blank;    /* for each column: it is all zero */
  matrix head, tail, filtered;
} autoregressive;

static phasor *end_spectrum(const autoregressive *e, int r, int side, int c) {
  const int index = (side * e->grid.runs + r) * e->values.columns + c;
  return e->ends + cells(round_up(e->transform.bins, SIMD_PAD), index);
}

static void load_ends(autoregressive *e, int r) {
  const grid_run *const now = &e->grid.run[r];
  const fft *const f = &e->transform;
  for (int c = 0; c < e->values.columns; c++) {
    const double *const y = entry(e->values, now->start, c);
    if (!e->changed[c]) {
      continue;
    }
    fft_forward(f, y, e->order + e->full, end_spectrum(e, r, 0, c));
    if (e->full) {
      continue;
    }
    for (int i = 0; i < e->order; i++) {
      f->signal[i] = y[now->length - 1 - i];
    }
    fft_forward(f, f->signal, e->order, end_spectrum(e, r, 1, c));
  }
}

/* Brings a cross-spectrum from the whole run's frequencies to the filter's. The
 * lags beyond the order are tapered, not cut, so that a loud band does not leak
 * into a quiet one and cancel there. */
static void coarsen(const autoregressive *e, const fft *whole,
                    phasor *product) {
  const fft *const f = &e->transform;
  const int half = f->size / 2;
  const double *const lags = fft_backward(whole, product);
  for (int k = 0; k <= half; k++) {
    const double beyond =
        (double)max_int(k - e->order, 0) / (half - e->order + 1);
    const double taper = (1 + cos(M_PI * beyond)) / 2;
    f->signal[k] = f->signal[(f->size - k) % f->size] =
        taper * lags[k] / whole->size;
  }
  fft_forward(f, f->signal, f->size, product);
}

static void add_cross_spectra(task *t, autoregressive *e, const grid_run *now) {
  const int columns = e->values.columns;
  const int size = e->transform.size;
  const bool fits = now->length + e->order <= size;
  task_block *const mark = task_mark(t);
  const fft whole =
      fits ? e->transform : fft_new(t, fft_good_size(now->length + size));
  phasor *const product = fft_spectrum(t, &whole);
  phasor **const spectrum = task_alloc(t, (size_t)columns, sizeof(phasor *));
  for (int c = 0, pair = 0; c < columns; c++) {
    spectrum[c] = fft_spectrum(t, &whole);
    fft_forward(&whole, entry(e->values, now->start, c), now->length,
                spectrum[c]);
    for (int other = 0; other <= c; other++, pair++) {
      task_check(t);
      if (!e->changed[c] && !e->changed[other]) {
        continue;
      }
      if (now == e->grid.run) {
        matrix_zero(submatrix(e->cross, 0, pair, e->cross.rows, 1));
      }
      for (int k = 0; k < whole.bins; k++) {
        product[k] =
            (phasor){times_conj(spectrum[c][k], spectrum[other][k]).re, 0};
      }
      if (!fits) {
        coarsen(e, &whole, product);
      }
      for (int k = 0; k <= size / 2; k++) {
        const double copies = k == 0 || k == size / 2 ? 1 : 2;
        *entry(e->cross, k, pair) += copies * product[k].re / size;
      }
    }
  }
  task_release(t, mark);
}

static void autoregressive_load(task *t, void *self, matrix columns) {
  autoregressive *const e = self;
  for (int c = 0; c < columns.columns; c++) {
    bool changed = false;
    bool blank = true;
    for (int i = 0; i < columns.rows; i++) {
      const double value = *entry(columns, i, c);
      double *const held = entry(e->values, e->grid.place[i], c);
      changed |= *held != value;
      blank &= value == 0;
      *held = value;
    }
    e->changed[c] = changed;
    e->blank[c] = blank;
  }
  for (int r = 0; r < e->grid.runs; r++) {
    load_ends(e, r);
    if (!e->full) {
      add_cross_spectra(t, e, &e->grid.run[r]);
    }
  }
}

/* out(j - 1, c) = sum_i a[i + j] end_c[i], for j = 1..order */
static void overhang(const autoregressive *e, int r, int side, matrix out) {
  const fft *const f = &e->transform;
  for (int c = 0; c < out.columns; c++) {
    const phasor *const end = end_spectrum(e, r, side, c);
    if (e->blank[c]) {
      matrix_zero(submatrix(out, 0, c, out.rows, 1));
      continue;
    }
    for (int k = 0; k < f->bins; k++) {
      e->work[k] = times_conj(e->filter[k], end[k]);
    }
    const double *const result = fft_backward(f, e->work);
    const double scale = 1.0 / f->size;
    for (int j = 0; j < e->order; j++) {
      *entry(out, j, c) = scale * result[j + 1];
    }
  }
}

/* At full order: the convolution of each column, whose last part is the tail.
 */
static void filter_columns(const autoregressive *e) {
  const fft *const f = &e->transform;
  matrix_zero(e->filtered);
  for (int c = 0; c < e->filtered.columns; c++) {
    const phasor *const whole = end_spectrum(e, 0, 0, c);
    if (e->blank[c]) {
      continue;
    }
    for (int k = 0; k < f->bins; k++) {
      e->work[k] = times(e->filter[k], whole[k]);
    }
    simd->axpy(e->filtered.rows, 1.0 / f->size, fft_backward(f, e->work),
               entry(e->filtered, 0, c));
  }
}

static void convolution_gram(const autoregressive *e, matrix gram) {
  for (int c = 0, pair = 0; c < gram.columns; c++) {
    for (int other = 0; other <= c; other++, pair++) {
      *entry(gram, c, other) =
          simd->dot(e->cross.rows, e->power, entry(e->cross, 0, pair));
    }
  }
}

static void filter_autocorrelation(const autoregressive *e) {
  const fft *const f = &e->transform;
  for (int k = 0; k < f->bins; k++) {
    e->work[k] = (phasor){e->power[k] / f->size, 0};
  }
  const double *const result = fft_backward(f, e->work);
  for (int k = 0; k <= e->order; k++) {
    e->lagged[k] = e->lagged[-k] = result[k];
  }
}

/* Moves of the mean or the transform keep the kernel, and so the predictor. */
static bool find_predictor(task *t, autoregressive *e, solve_result *out) {
  const fft *const f = &e->transform;
  const size_t bytes = ((size_t)e->order + 1) * sizeof(double);
  if (memcmp(e->column, e->solved, bytes) == 0) {
    return true;
  }
  e->solved[0] = -1;
  e->ar.fallbacks = 0;
  const bool definite = predictor_solve(t, &e->ar, e->column);
  out->fallbacks += e->ar.fallbacks;
  if (!definite) {
    return false;
  }
  memcpy(e->solved, e->column, bytes);
  fft_forward(f, e->ar.filter, e->order + 1, e->filter);
  for (int k = 0; k < f->bins; k++) {
    e->power[k] = times_conj(e->filter[k], e->filter[k]).re;
  }
  if (e->grid.holes > 0) {
    filter_autocorrelation(e);
  }
  return true;
}

static solve_outcome autoregressive_solve(task *t, void *self, const kernel *k,
                                          double noise, solve_result *out) {
  autoregressive *const e = self;
  const int p = e->order;
  row_cache_sum(t, &e->cache, k, e->column);
  e->column[0] += noise;
  if (!find_predictor(t, e, out)) {
    return SOLVE_INDEFINITE;
  }
  const double variance = e->ar.pivot[p];
  out->log_det = e->grid.runs * sum_logs(p, e->ar.pivot, 1) +
                 (e->grid.length - e->grid.runs * p) * log(variance);
  if (e->full) {
    filter_columns(e);
    const matrix body =
        submatrix(e->filtered, 0, 0, p + 1, e->filtered.columns);
    add_gram(t, out->gram, 1, body, body);
  } else {
    convolution_gram(e, out->gram);
  }
  for (int r = 0; r < e->grid.runs; r++) {
    task_check(t);
    const grid_run *const now = &e->grid.run[r];
    overhang(e, r, 0, e->head);
    add_gram(t, out->gram, -1, e->head, e->head);
    if (!e->full) {
      overhang(e, r, 1, e->tail);
      add_gram(t, out->gram, -1, e->tail, e->tail);
    }
    const run_data data = {
        now,
        submatrix(e->values, now->start, 0, now->length, e->values.columns),
        e->head, e->tail};
    if (now->holes > 0 &&
        !integrate_holes(t, &e->grid, &e->ar, e->lagged, &data, out)) {
      return SOLVE_INDEFINITE;
    }
  }
  for (size_t i = 0; i < cells(out->gram.rows, out->gram.columns); i++) {
    out->gram.data[i] /= variance;
  }
  return SOLVE_OK;
}

engine vecchia_engine(task *t, const engine_data *data, int order) {
  const int columns = data->columns;
  autoregressive *const e = task_alloc(t, 1, sizeof *e);
  e->order = order;
  e->grid = layout_new(t, data, order);
  e->full = e->grid.length == order + 1;
  e->cache = row_cache_grid(t, order + 1);
  e->ar = predictor_new(t, order);
  e->transform =
      fft_new(t, fft_good_size(min_int(3 * order, e->grid.longest + order)));
  const int bins = e->transform.bins;
  e->values = matrix_new(t, e->grid.length, columns);
  e->cross = matrix_new(t, bins, e->full ? 0 : columns * (columns + 1) / 2);
  e->ends = task_alloc(
      t,
      cells(round_up(bins, SIMD_PAD), (2 - e->full) * e->grid.runs * columns),
      sizeof(phasor));
  e->filter = fft_spectrum(t, &e->transform);
  e->work = fft_spectrum(t, &e->transform);
  e->column = task_doubles(t, (size_t)order + 1);
  e->power = task_doubles(t, (size_t)bins);
  e->lagged = task_doubles(t, 2 * (size_t)order + 1) + order;
  e->head = matrix_new(t, order, columns);
  e->filtered = matrix_new(t, e->full ? 2 * order + 1 : order, columns);
  e->tail = submatrix(e->filtered, e->filtered.rows - order, 0, order, columns);
  e->solved = task_doubles(t, (size_t)order + 1);
  e->solved[0] = -1;
  e->changed = task_alloc(t, (size_t)columns, sizeof(bool));
  e->blank = task_alloc(t, (size_t)columns, sizeof(bool));
  return (engine){e, autoregressive_load, autoregressive_solve};
}
