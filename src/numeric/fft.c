#include "numeric/fft.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct plan_pair {
  struct plan_pair *next;
  int extent[FFT_AXES];
  fftw_plan forward;
  fftw_plan backward;
} plan_pair;

/* FFTW's planner is not thread-safe; running a plan is. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
static plan_pair *plans = NULL;
static int plan_count = 0;

int fft_good_size(int n) {
  static const int odd_parts[] = {1, 3, 5, 7, 9, 15, 25};
  int best = 0;
  for (size_t i = 0; i < sizeof odd_parts / sizeof *odd_parts; i++) {
    int size = 2 * odd_parts[i];
    while (size < n) {
      size *= 2;
    }
    best = best == 0 ? size : min_int(best, size);
  }
  return best;
}

/* FFTW_ESTIMATE: a plan picked by timing would let rounding, and so the draws,
 * differ between runs. */
static const plan_pair *find_plans(const int *extent, double *signal,
                                   phasor *spectrum) {
  for (const plan_pair *p = plans; p != NULL; p = p->next) {
    if (memcmp(p->extent, extent, sizeof p->extent) == 0) {
      return p;
    }
  }
  plan_pair *const p = malloc(sizeof *p);
  if (p != NULL) {
    fftw_complex *const bins = (fftw_complex *)spectrum;
    const int slowest_first[FFT_AXES] = {extent[2], extent[1], extent[0]};
    const int rank = extent[2] > 1 ? 3 : extent[1] > 1 ? 2 : 1;
    const int *const used = slowest_first + FFT_AXES - rank;
    *p =
        (plan_pair){plans,
                    {extent[0], extent[1], extent[2]},
                    fftw_plan_dft_r2c(rank, used, signal, bins, FFTW_ESTIMATE),
                    fftw_plan_dft_c2r(rank, used, bins, signal, FFTW_ESTIMATE)};
    plans = p;
    plan_count++;
  }
  return p;
}

fft fft_new(task *t, int size) {
  return fft_grid_new(t, (const int[FFT_AXES]){size, 1, 1});
}

fft fft_grid_new(task *t, const int *extent) {
  const int size = extent[0] * extent[1] * extent[2];
  fft f = {size, (extent[0] / 2 + 1) * extent[1] * extent[2], NULL, NULL,
           task_reserve(t, (size_t)size, sizeof(double))};
  task_block *const mark = task_mark(t);
  phasor *const spectrum = task_reserve(t, (size_t)f.bins, sizeof(phasor));
  pthread_mutex_lock(&planner);
  const plan_pair *const p = find_plans(extent, f.signal, spectrum);
  pthread_mutex_unlock(&planner);
  task_release(t, mark);
  if (p == NULL || p->forward == NULL || p->backward == NULL) {
    task_fail(t, "FFTW could not plan a transform.");
  }
  f.forward = p->forward;
  f.backward = p->backward;
  return f;
}

phasor *fft_spectrum(task *t, const fft *f) {
  return task_alloc(t, (size_t)f->bins, sizeof(phasor));
}

void fft_forward(const fft *f, const double *x, int n, phasor *out) {
  if (x != f->signal) {
    memcpy(f->signal, x, (size_t)n * sizeof(double));
  }
  memset(f->signal + n, 0, (size_t)(f->size - n) * sizeof(double));
  fft_forward_whole(f, f->signal, out);
}

double *fft_backward(const fft *f, phasor *in) {
  fft_backward_into(f, in, f->signal);
  return f->signal;
}

void fft_forward_whole(const fft *f, double *x, phasor *out) {
  fftw_execute_dft_r2c(f->forward, x, (fftw_complex *)out);
}

void fft_backward_into(const fft *f, phasor *in, double *out) {
  fftw_execute_dft_c2r(f->backward, (fftw_complex *)in, out);
}

void fft_trim(int keep) {
  if (plan_count <= keep) {
    return;
  }
  while (plans != NULL) {
    plan_pair *const p = plans;
    plans = p->next;
    fftw_destroy_plan(p->forward);
    fftw_destroy_plan(p->backward);
    free(p);
  }
  plan_count = 0;
}

toeplitz_product toeplitz_product_new(task *t, int n) {
  const fft f = fft_new(t, fft_good_size(max_int(2 * n - 2, 2)));
  double *const eigenvalue = task_doubles(t, (size_t)f.bins);
  return (toeplitz_product){f, n, eigenvalue, fft_spectrum(t, &f)};
}

void toeplitz_product_set(const toeplitz_product *p, const double *column) {
  const fft *const f = &p->transform;
  memset(f->signal, 0, (size_t)f->size * sizeof(double));
  f->signal[0] = column[0];
  for (int i = 1; i < p->n; i++) {
    f->signal[i] = f->signal[f->size - i] = column[i];
  }
  fft_forward(f, f->signal, f->size, p->work);
  for (int k = 0; k < f->bins; k++) {
    p->eigenvalue[k] = p->work[k].re / f->size;
  }
}

const double *toeplitz_product_apply(const toeplitz_product *p,
                                     const double *x) {
  fft_forward(&p->transform, x, p->n, p->work);
  for (int k = 0; k < p->transform.bins; k++) {
    p->work[k].re *= p->eigenvalue[k];
    p->work[k].im *= p->eigenvalue[k];
  }
  return fft_backward(&p->transform, p->work);
}
