#include "numeric/fourier_sums.h"

#include <math.h>
#include <string.h>

enum { ORDER = 8, LANES = 8, OVERSAMPLE = 4 };

fourier_sums fourier_sums_new(task *t, int count, double step) {
  const fft f = fft_new(t, fft_good_size(OVERSAMPLE * count + ORDER));
  double *const gain = task_doubles(t, (size_t)count);
  gain[0] = 1;
  for (int k = 1; k < count; k++) {
    const double angle = M_PI * k / f.size;
    gain[k] = pow(angle / sin(angle), ORDER);
  }
  return (fourier_sums){count, step, f, gain};
}

void fourier_sums_clear(const fourier_sums *s) {
  memset(s->transform.signal, 0, (size_t)s->transform.size * sizeof(double));
}

/* The Cox-de Boor recursion for several offsets x at once. On entry weight[0]
 * holds the values. */
static void spline_weights(const double *x, double weight[ORDER][LANES]) {
  for (int order = 1; order < ORDER; order++) {
    const double scale = 1.0 / order;
    memset(weight[order], 0, sizeof weight[order]);
    for (int k = order; k > 0; k--) {
      for (int i = 0; i < LANES; i++) {
        weight[k][i] = scale * ((x[i] + order - k) * weight[k - 1][i] +
                                (k + 1 - x[i]) * weight[k][i]);
      }
    }
    for (int i = 0; i < LANES; i++) {
      weight[0][i] *= scale * (1 - x[i]);
    }
  }
}

void fourier_sums_add(const fourier_sums *s, int n, double shift,
                      const double *time, const double *value) {
  const int size = s->transform.size;
  double *const grid = s->transform.signal;
  for (int first = 0; first < n; first += LANES) {
    const int count = min_int(LANES, n - first);
    double weight[ORDER][LANES] = {{0}};
    double x[LANES] = {0};
    int cell[LANES];
    for (int i = 0; i < count; i++) {
      const double turns = (shift + time[first + i]) * s->step;
      const double at = (turns - floor(turns)) * size;
      cell[i] = (int)at + 1 - ORDER / 2;
      x[i] = at - (int)at;
      weight[0][i] = value[first + i];
    }
    spline_weights(x, weight);
    for (int i = 0; i < count; i++) {
      const bool wraps = cell[i] < 0 || cell[i] + ORDER > size;
      for (int k = 0; k < ORDER; k++) {
        grid[wraps ? (cell[i] + k + size) % size : cell[i] + k] += weight[k][i];
      }
    }
  }
}

const phasor *fourier_sums_read(task *t, const fourier_sums *s) {
  phasor *const out =
      task_reserve(t, (size_t)s->transform.bins, sizeof(phasor));
  fft_forward_whole(&s->transform, s->transform.signal, out);
  for (int k = 0; k < s->count; k++) {
    out[k] = (phasor){out[k].re * s->gain[k], out[k].im * s->gain[k]};
  }
  return out;
}
