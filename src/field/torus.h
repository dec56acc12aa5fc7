/* A grid whose opposite edges are joined. A stationary covariance on it is
 * diagonal in its Fourier basis. Its frequencies are those of numeric/fft.h, of
 * which all but the first and last along the first axis stand for two. */
#ifndef LKP_TORUS_H
#define LKP_TORUS_H

#include "field/bump.h"
#include "numeric/fft.h"

typedef struct {
  int extent[AXES_MAX];
  int half; /* frequencies along the first axis */
  fft transform;
  phasor *work;
} torus;

/* The first extent is even. */
torus torus_new(task *t, const int *extent);
/* Multiplies transform.signal by the circulant with these eigenvalues, which
 * are over the number of cells. */
void torus_filter(const torus *g, const double *eigenvalue);
/* Writes the periodogram of transform.signal. */
void torus_power(const torus *g, double *out);

static inline int torus_copies(const torus *g, int bin) {
  const int k = bin % g->half;
  return k == 0 || k == g->half - 1 ? 1 : 2;
}
/* Writes the frequency of a bin. */
void torus_frequency(const torus *g, int bin, double *out);
/* The bin nearest to a frequency whose first entry is from 0 to 1/2. */
int torus_bin(const torus *g, const double *frequency);

/* A change to a spectrum, which is 0 at all but the bins that are listed,
 * unless it is `whole`. */
typedef struct {
  double *value;
  bool whole;
  int count;
  int *bin;
  bool *listed;
} spectrum_change;

spectrum_change change_new(task *t, const torus *g);
void change_clear(const torus *g, spectrum_change *c);
/* Adds a bump's density, times `sign`. */
void change_add(task *t, const torus *g, const bump *b, double sign,
                spectrum_change *c);

#endif
