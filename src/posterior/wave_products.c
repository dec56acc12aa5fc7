#include "posterior/wave_products.h"

#include <math.h>

/* So many rows of all the waves stay in the fastest cache. */
enum { CACHED_ROWS = 256 };

static void fill_wave(const double *frequency, int index, int n,
                      const double *time, double *out) {
  const component line = {.frequency = frequency[index / 2]};
  component_sinusoid(&line, index % 2, n, time, out);
}

static void by_solves(task *t, const precision *q, const double *frequency,
                      const double *time, matrix out) {
  const int n = q->data.n;
  const matrix solved = matrix_new(t, n, out.rows);
  double *const wave_at = task_doubles(t, (size_t)n);
  for (int r = 0; r < out.rows; r++) {
    fill_wave(frequency, r, n, time, entry(solved, 0, r));
  }
  precision_apply(t, q, solved);
  for (int c = 0; c < out.columns; c++) {
    fill_wave(frequency, c, n, time, wave_at);
    for (int r = 0; r < out.rows; r++) {
      *entry(out, r, c) = simd->dot(n, entry(solved, 0, r), wave_at);
    }
  }
}

/* For the prediction-error filter a and z = exp(2 pi i frequency). */
typedef struct {
  double frequency;
  phasor plain;  /* the sum of a[k] z^k */
  phasor ramped; /* the sum of (k - n / 2) a[k] z^k */
} response_at;

static response_at mirrored(response_at x) {
  return (response_at){
      -x.frequency, {x.plain.re, -x.plain.im}, {x.ramped.re, -x.ramped.im}};
}

static phasor turn(double cycles) {
  const double angle = 2 * M_PI * (cycles - round(cycles));
  return (phasor){cos(angle), sin(angle)};
}

/* The sum of Q(j, k) z^j w^k over one run of n points, by the Christoffel-
 * Darboux formula. With s half the angle of z w, A the filter's response and v
 * its variance, that is
 *   -exp(i (n - 1) s) Im(A(z) A(w) exp(-i n s)) / (v sin s),
 * or its limit where sin s is zero. */
static phasor double_sum(const precision *q, response_at z, response_at w) {
  const int n = q->data.n;
  const double half = (z.frequency + w.frequency) / 2;
  const phasor step = turn(half);
  const phasor back = times(w.plain, turn(-n * half));
  const double ratio = fabs(step.im) * n < 1e-7
                           ? 2 * times(z.ramped, back).re / step.re
                           : times(z.plain, back).im / step.im;
  const double size = -ratio / q->ar.pivot[q->ar.order];
  return times(turn((n - 1) * half), (phasor){size, 0});
}

/* Adds the products of some waves with the filter, its ramp and the mean's
 * columns, over the rows from `first` on. */
static void add_rows(const precision *q, matrix waves, int first,
                     response_at *at, matrix on_mean) {
  const int taps = max_int(min_int(q->ar.order + 1 - first, waves.rows), 0);
  const double *const filter = q->ar.filter + min_int(first, q->ar.order);
  double ramped[CACHED_ROWS];
  for (int k = 0; k < taps; k++) {
    ramped[k] = (first + k - q->data.n / 2.0) * filter[k];
  }
  for (int c = 0; c < waves.columns; c++) {
    response_at *const x = &at[c / 2];
    const double *const wave_at = entry(waves, 0, c);
    *(c % 2 ? &x->plain.im : &x->plain.re) += simd->dot(taps, filter, wave_at);
    *(c % 2 ? &x->ramped.im : &x->ramped.re) +=
        simd->dot(taps, ramped, wave_at);
  }
  for (int m = 0; m < on_mean.columns; m++) {
    for (int c = 0; c < waves.columns; c++) {
      *entry(on_mean, c, m) +=
          simd->dot(waves.rows, entry(q->pulled, first, m), entry(waves, 0, c));
    }
  }
}

static void by_filter(task *t, const precision *q, const double *frequency,
                      const double *time, matrix out) {
  const int n = q->data.n;
  const matrix on_mean = matrix_new(t, out.columns, q->pulled.columns);
  response_at *const at = task_alloc(t, (size_t)out.columns / 2, sizeof *at);
  matrix waves = matrix_reserve(t, CACHED_ROWS, out.columns);
  for (int first = 0; first < n; first += CACHED_ROWS) {
    waves.rows = min_int(CACHED_ROWS, n - first);
    for (int c = 0; c < out.columns; c++) {
      at[c / 2].frequency = frequency[c / 2];
      fill_wave(frequency, c, waves.rows, time + first, entry(waves, 0, c));
    }
    add_rows(q, waves, first, at, on_mean);
  }
  for (int c = 0; c < out.columns; c += 2) {
    for (int r = 0; r < out.rows; r += 2) {
      const phasor sum = double_sum(q, at[r / 2], at[c / 2]);
      const phasor difference = double_sum(q, at[r / 2], mirrored(at[c / 2]));
      *entry(out, r, c) = (difference.re + sum.re) / 2;
      *entry(out, r + 1, c) = (difference.im + sum.im) / 2;
      *entry(out, r, c + 1) = (sum.im - difference.im) / 2;
      *entry(out, r + 1, c + 1) = (difference.re - sum.re) / 2;
    }
  }
  multiply_add(out, -1, submatrix(on_mean, 0, 0, out.rows, on_mean.columns),
               transposed(on_mean));
}

void wave_products(task *t, const precision *q, const double *frequency,
                   matrix out) {
  task_block *const mark = task_mark(t);
  double *const time = task_reserve(t, (size_t)q->data.n, sizeof(double));
  for (int i = 0; i < q->data.n; i++) {
    time[i] = q->data.time[i] - q->data.time[0];
  }
  (q->grid.runs == 1 ? by_filter : by_solves)(t, q, frequency, time, out);
  task_release(t, mark);
}
