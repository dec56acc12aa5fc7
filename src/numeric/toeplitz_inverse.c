#include "numeric/toeplitz_inverse.h"

toeplitz_inverse toeplitz_inverse_new(task *t, const predictor *p, int n) {
  toeplitz_inverse q = {.n = n, .order = p->order};
  q.transform = fft_new(t, fft_good_size(n + p->order));
  q.scale = 1 / (p->pivot[p->order] * q.transform.size);
  q.filter = fft_spectrum(t, &q.transform);
  q.input = fft_spectrum(t, &q.transform);
  q.work = fft_spectrum(t, &q.transform);
  fft_forward(&q.transform, p->filter, p->order + 1, q.filter);
  return q;
}

/* A' A x - B' B x, where A filters x and B x is the filter's overhang before
 * the start. */
void toeplitz_inverse_apply(const toeplitz_inverse *q, const double *x,
                            double *out) {
  const fft *const f = &q->transform;
  fft_forward(f, x, q->n, q->input);
  for (int k = 0; k < f->bins; k++) {
    q->work[k] = times(q->filter[k], q->input[k]);
    q->input[k] = times_conj(q->filter[k], q->input[k]);
  }
  fft_forward(f, fft_backward(f, q->work), q->n, q->work);
  fft_backward(f, q->input)[0] = 0;
  fft_forward(f, f->signal, q->order + 1, q->input);
  for (int k = 0; k < f->bins; k++) {
    q->work[k] =
        blend(times_conj(q->work[k], q->filter[k]), -1,
              times_conj(q->filter[k], q->input[k]), q->scale / f->size);
  }
  const double *const result = fft_backward(f, q->work);
  for (int i = 0; i < q->n; i++) {
    out[i] = result[i];
  }
}

void toeplitz_inverse_interior(const toeplitz_inverse *q, double *out) {
  for (int k = 0; k < q->transform.bins; k++) {
    q->work[k] = times_conj(q->filter[k], q->filter[k]);
  }
  const double *const result = fft_backward(&q->transform, q->work);
  for (int k = 0; k <= q->order; k++) {
    out[k] = q->scale * result[k];
  }
}
