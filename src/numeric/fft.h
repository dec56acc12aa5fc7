/* Real FFTs on FFTW, planned once per size for the whole process. */
#ifndef LKP_FFT_H
#define LKP_FFT_H

#include <fftw3.h>

#include "numeric/task.h"

typedef struct {
  double re;
  double im;
} phasor;

typedef struct {
  int size;
  int bins; /* size / 2 + 1, along one axis */
  fftw_plan forward;
  fftw_plan backward;
  double *signal; /* `size` doubles: the inverse transform's result */
} fft;

/* The smallest even size of at least n that FFTW handles well. */
int fft_good_size(int n);
fft fft_new(task *t, int size);
/* The same over a grid of up to three axes, the first of which runs fastest.
 * The spectrum has half of that axis, plus one. */
enum { FFT_AXES = 3 };
fft fft_grid_new(task *t, const int *extent);
phasor *fft_spectrum(task *t, const fft *f);

/* Transforms x[0..n), padded with zeros. x may be f->signal. */
void fft_forward(const fft *f, const double *x, int n, phasor *out);
/* Destroys `in`. Returns f->signal, which holds `size` times the inverse. */
double *fft_backward(const fft *f, phasor *in);
/* The same without a copy, for `size` doubles that are aligned to 32 bytes. */
void fft_forward_whole(const fft *f, double *x, phasor *out);
void fft_backward_into(const fft *f, phasor *in, double *out);

/* Forgets all plans if more than `keep` are held. Call with no task running. */
void fft_trim(int keep);

static inline phasor times(phasor a, phasor b) {
  return (phasor){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
/* a times the conjugate of b */
static inline phasor times_conj(phasor a, phasor b) {
  return (phasor){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}
/* (a + factor b) scale */
static inline phasor blend(phasor a, double factor, phasor b, double scale) {
  return (phasor){(a.re + factor * b.re) * scale,
                  (a.im + factor * b.im) * scale};
}

/* Products with one symmetric Toeplitz matrix, through a circulant. */
typedef struct {
  fft transform;
  int n;
  double *eigenvalue;
  phasor *work;
} toeplitz_product;

toeplitz_product toeplitz_product_new(task *t, int n);
void toeplitz_product_set(const toeplitz_product *p, const double *column);
/* The result lasts until the next call. */
const double *toeplitz_product_apply(const toeplitz_product *p,
                                     const double *x);

#endif
