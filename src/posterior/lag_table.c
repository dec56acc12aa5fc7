#include "posterior/lag_table.h"

#include <math.h>

/* A run of up to DIRECT_MAX steps is multiplied directly. A run ends at a jump
 * of more than JUMP_MAX steps, and reaches at least REACH_MIN if it can. */
enum { DIRECT_MAX = 48, JUMP_MAX = 256, REACH_MIN = 4096, SIZE_UNIT = 256 };

double *lag_values(task *t, const kernel *part, int count, double first,
                   int n) {
  double *const out = task_doubles(t, (size_t)n);
  task_block *const mark = task_mark(t);
  double *const lag = task_doubles(t, (size_t)n);
  double *const value = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    lag[i] = first + i;
  }
  for (int p = 0; p < count; p++) {
    kernel_values(&part[p], n, lag, value);
    simd->axpy(n, 1, value, out);
  }
  task_release(t, mark);
  return out;
}

lag_table lag_table_new(task *t, const kernel *k, int length, double position,
                        int reach) {
  lag_table l = {.length = length, .reach = reach};
  l.value = lag_values(t, k, 1, -position - reach, length + reach);
  if (reach > DIRECT_MAX) {
    /* Rounding the size lets runs of similar length share an FFT plan. */
    l.transform =
        fft_new(t, fft_good_size(round_up(length + reach, SIZE_UNIT)));
    l.spectrum = fft_spectrum(t, &l.transform);
    l.work = fft_spectrum(t, &l.transform);
    fft_forward(&l.transform, l.value, length + reach, l.spectrum);
  }
  return l;
}

void lag_table_apply(const lag_table *l, const double *x, double *out) {
  if (l->spectrum == NULL) {
    for (int step = 0; step <= l->reach; step++) {
      out[step] = simd->dot(l->length, lag_table_row(l, step), x);
    }
    return;
  }
  fft_forward(&l->transform, x, l->length, l->work);
  for (int k = 0; k < l->transform.bins; k++) {
    l->work[k] = times_conj(l->spectrum[k], l->work[k]);
  }
  const double *const product = fft_backward(&l->transform, l->work);
  const double scale = 1.0 / l->transform.size;
  for (int step = 0; step <= l->reach; step++) {
    out[step] = scale * product[l->reach - step];
  }
}

int run_end(const double *time, int first, int end, int length) {
  int next = first + 1;
  for (; next < end; next++) {
    const double ahead = time[next] - time[first];
    if (ahead != floor(ahead) || ahead > max_int(length, REACH_MIN) ||
        time[next] - time[next - 1] > JUMP_MAX) {
      break;
    }
  }
  return next;
}
