#include "model/kernel.h"

#include <math.h>
#include <string.h>

enum { CHUNK = 512 };
static const double whole = 1;

/* For a plain family, and for one whose harmonics come in pairs. */
static double log_harmonic[2][HARMONICS_MAX];

void harmonics_prepare(void) {
  for (int h = 0; h < HARMONICS_MAX; h++) {
    const int pair = h / 2;
    log_harmonic[0][h] = log(h + 1);
    log_harmonic[1][h] = log(pair + 1);
  }
}

void harmonic_shares(const component *c, double *share) {
  if (c->harmonics == 1) {
    share[0] = 1;
    return;
  }
  simd->decay(c->harmonics, c->decay, 0, log_harmonic[c->carrier != 0], share);
  double total = 0;
  for (int h = 0; h < c->harmonics; h++) {
    total += share[h];
  }
  const double scale = 1 / total;
  for (int h = 0; h < c->harmonics; h++) {
    share[h] *= scale;
  }
}

static void add_component(const component *c, double weight, int n,
                          const double *lag, double *out) {
  double share[HARMONICS_MAX];
  double envelope[CHUNK];
  harmonic_shares(c, share);
  /* A pair of peaks is twice the product of the carrier and a harmonic. */
  const size_t copies = c->carrier == 0 ? 1 : 2;
  const wave w = {c->frequency, 0, c->harmonics / (int)copies, share};
  const wave carrier = {c->carrier * c->frequency, 0, 1, &whole};
  for (size_t h = 0; h < (size_t)w.harmonics; h++) {
    share[h] = (double)copies * weight * share[copies * h];
  }
  for (int i = 0; i < n; i += CHUNK) {
    const int count = min_int(CHUNK, n - i);
    c->shape->envelope(count, c->lambda, lag + i, envelope);
    if (c->carrier != 0) {
      double plain[CHUNK];
      memcpy(plain, envelope, sizeof plain);
      memset(envelope, 0, sizeof envelope);
      simd->add_wave(count, &carrier, lag + i, plain, envelope);
    }
    if (c->frequency == 0) {
      simd->axpy(count, weight, envelope, out + i);
    } else {
      simd->add_wave(count, &w, lag + i, envelope, out + i);
    }
  }
}

void component_values(const component *c, int n, const double *lag,
                      double *out) {
  memset(out, 0, (size_t)n * sizeof(double));
  add_component(c, 1, n, lag, out);
}

void component_sinusoid(const component *c, int index, int n,
                        const double *time, double *out) {
  const wave w = {peak_frequency(c, index / 2), -0.25 * (index % 2), 1, &whole};
  double ones[CHUNK];
  for (int i = 0; i < min_int(n, CHUNK); i++) {
    ones[i] = 1;
  }
  memset(out, 0, (size_t)n * sizeof(double));
  for (int i = 0; i < n; i += CHUNK) {
    simd->add_wave(min_int(CHUNK, n - i), &w, time + i, ones, out + i);
  }
}

int kernel_peaks(const kernel *k) {
  int peaks = 0;
  for (int j = 0; j < k->count; j++) {
    peaks += k->parts[j].harmonics;
  }
  return peaks;
}

bool kernel_is_exponential(const kernel *k) {
  for (int j = 0; j < k->count; j++) {
    if (k->parts[j].shape->poles == 0) {
      return false;
    }
  }
  return true;
}

double kernel_variance(const kernel *k) {
  double total = 0;
  for (int j = 0; j < k->count; j++) {
    total += fabs(k->parts[j].weight);
  }
  return total;
}

void kernel_values(const kernel *k, int n, const double *lag, double *out) {
  memset(out, 0, (size_t)n * sizeof(double));
  for (int j = 0; j < k->count; j++) {
    add_component(&k->parts[j], fabs(k->parts[j].weight), n, lag, out);
  }
}

double *kernel_column(task *t, const kernel *k, double noise, int n) {
  double *const column = task_doubles(t, (size_t)n);
  task_block *const mark = task_mark(t);
  double *const lag = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    lag[i] = i;
  }
  kernel_values(k, n, lag, column);
  column[0] += noise;
  task_release(t, mark);
  return column;
}

/* Widens [low, high] to hold x; false if any x is not a whole number. */
static bool whole_range(int n, const double *x, double *low, double *high) {
  for (int i = 0; i < n; i++) {
    if (x[i] != floor(x[i])) {
      return false;
    }
    *low = x[i] < *low ? x[i] : *low;
    *high = x[i] > *high ? x[i] : *high;
  }
  return true;
}

/* On a grid the few distinct lags are evaluated once. */
static bool fill_from_table(task *t, const kernel *k, const double *x,
                            const double *y, matrix out) {
  double low = INFINITY;
  double high = -INFINITY;
  if (!whole_range(out.rows, x, &low, &high) ||
      !whole_range(out.columns, y, &low, &high) ||
      !(high - low < fmin((double)cells(out.rows, out.columns) / 2, 1e6))) {
    return false;
  }
  const int n = (int)(high - low) + 1;
  const double *const table = kernel_column(t, k, 0, n);
  for (int j = 0; j < out.columns; j++) {
    double *const column = entry(out, 0, j);
    for (int i = 0; i < out.rows; i++) {
      column[i] = table[(int)fabs(x[i] - y[j])];
    }
  }
  return true;
}

void kernel_matrix(task *t, const kernel *k, const double *x, const double *y,
                   matrix out) {
  if (out.rows == 0 || out.columns == 0) {
    return;
  }
  task_block *const mark = task_mark(t);
  if (!fill_from_table(t, k, x, y, out)) {
    const int width = min_int(max_int(4096 / out.rows, 1), out.columns);
    const matrix lag = matrix_new(t, out.rows, width);
    const matrix value = matrix_new(t, out.rows, width);
    for (int start = 0; start < out.columns; start += width) {
      task_check(t);
      const int count = min_int(width, out.columns - start);
      for (int j = 0; j < count; j++) {
        for (int i = 0; i < out.rows; i++) {
          *entry(lag, i, j) = x[i] - y[start + j];
        }
      }
      kernel_values(k, out.rows * count, lag.data, value.data);
      matrix_copy(submatrix(out, 0, start, out.rows, count), as_is(value));
    }
  }
  task_release(t, mark);
}

void kernel_add_spectrum(const kernel *k, double sharpest, int n,
                         const double *frequency, double *out) {
  double share[HARMONICS_MAX];
  for (int j = 0; j < k->count; j++) {
    const component *const c = &k->parts[j];
    const double lambda = fmin(c->lambda, sharpest);
    harmonic_shares(c, share);
    for (int h = 0; h < c->harmonics; h++) {
      const double centre = peak_frequency(c, h);
      const double height = fabs(c->weight) * share[h] * lambda / 2;
      for (int i = 0; i < n; i++) {
        out[i] +=
            height * (c->shape->density(lambda * (frequency[i] - centre)) +
                      c->shape->density(lambda * (frequency[i] + centre)));
      }
    }
  }
}
