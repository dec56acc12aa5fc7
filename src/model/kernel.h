/* Spectral mixture kernels: k(t) = sum_j |beta_j| e(t / lambda_j) w_j(t), where
 * w_j is cos(2 pi chi_j t) or, for a harmonic family, a weighted mean of that
 * and its harmonics. */
#ifndef LKP_KERNEL_H
#define LKP_KERNEL_H

#include "model/basis.h"
#include "numeric/matrix.h"

enum { HARMONICS_MAX = 192 };

typedef struct {
  double weight;    /* beta; only LARK regression uses its sign */
  double frequency; /* chi */
  double lambda;
  double decay;  /* harmonic h has a share proportional to h^-decay */
  int harmonics; /* 1 for a single peak */
  int site;      /* the part of the frequency prior that it comes from */
  const basis *shape;
  /* Unless this is 0, the family modulates a wave at this multiple of its own
   * frequency. Each harmonic then gives a pair of peaks, and counts twice. */
  double carrier;
  const struct bump_marks *marks; /* only in a field: see field/bump.h */
} component;

/* The frequency of a component's peak h, from 0. */
static inline double peak_frequency(const component *c, int h) {
  const int harmonic = c->carrier == 0 ? h + 1 : h / 2 + 1;
  return c->frequency *
         (c->carrier + (c->carrier != 0 && h % 2 == 0 ? -harmonic : harmonic));
}

typedef struct {
  int count;
  const component *parts;
} kernel;

/* Fills the table behind harmonic_shares(). Call it once, before any thread. */
void harmonics_prepare(void);
/* Writes c->harmonics shares, which sum to 1. */
void harmonic_shares(const component *c, double *share);
/* One component at unit weight. */
void component_values(const component *c, int n, const double *lag,
                      double *out);
/* Whether two components differ in nothing but their weights. */
static inline bool same_shape(const component *a, const component *b) {
  return a->lambda == b->lambda && a->frequency == b->frequency &&
         a->harmonics == b->harmonics && a->shape == b->shape &&
         a->carrier == b->carrier &&
         (a->harmonics == 1 || a->decay == b->decay);
}

/* A cosine and a sine for each harmonic; at frequency zero, a constant. */
static inline int component_waves(const component *c) {
  return c->frequency > 0 ? 2 * c->harmonics : 1;
}
/* For `index` 0, 1, 2, ...: the cosine and then the sine of each harmonic. */
void component_sinusoid(const component *c, int index, int n,
                        const double *time, double *out);

/* Counts each harmonic. */
int kernel_peaks(const kernel *k);
/* Whether every envelope has poles, as the semiseparable engine needs. */
bool kernel_is_exponential(const kernel *k);
double kernel_variance(const kernel *k);
void kernel_values(const kernel *k, int n, const double *lag, double *out);
/* The covariances of the process plus noise at the lags 0..n-1. */
double *kernel_column(task *t, const kernel *k, double noise, int n);
/* out(i, j) = k(x[i] - y[j]) */
void kernel_matrix(task *t, const kernel *k, const double *x, const double *y,
                   matrix out);
/* Adds the two-sided spectral density, with each lambda capped at `sharpest`.
 */
void kernel_add_spectrum(const kernel *k, double sharpest, int n,
                         const double *frequency, double *out);

#endif
