#include "posterior/shape.h"

#include <math.h>

/* Adds the covariances of the data with one peak's two local coefficients at
 * the time `anchor`, as one term of their mean. `sinusoid` holds cos(2 pi f t)
 * and sin(2 pi f t), with t the data's times. */
static void add_anchor(task *t, const component *peak, const double *time,
                       matrix sinusoid, double anchor, matrix out) {
  task_block *const mark = task_mark(t);
  double *const lag = task_doubles(t, (size_t)out.rows);
  double *const envelope = task_doubles(t, (size_t)out.rows);
  for (int i = 0; i < out.rows; i++) {
    lag[i] = time[i] - anchor;
  }
  peak->shape->envelope(out.rows, peak->lambda, lag, envelope);
  const double angle = 2 * M_PI * peak->frequency * anchor;
  const double c = peak->weight * cos(angle) / SHAPE_ANCHORS;
  const double s = peak->weight * sin(angle) / SHAPE_ANCHORS;
  const double *const cosine = entry(sinusoid, 0, 0);
  const double *const sine = entry(sinusoid, 0, 1);
  double *const first = entry(out, 0, 0);
  double *const second = entry(out, 0, 1);
  for (int i = 0; i < out.rows; i++) {
    first[i] += envelope[i] * (c * cosine[i] + s * sine[i]);
    second[i] += envelope[i] * (c * sine[i] - s * cosine[i]);
  }
  task_release(t, mark);
}

/* Fills `cross` (data by 2), and returns the prior variance of either
 * coefficient. The two are uncorrelated, since the anchors are symmetric. */
static double harmonic_covariances(task *t, const harmonic *h,
                                   const double *time, matrix cross) {
  task_block *const mark = task_mark(t);
  const matrix sinusoid = matrix_new(t, cross.rows, 2);
  double anchor[SHAPE_ANCHORS];
  for (int k = 0; k < SHAPE_ANCHORS; k++) {
    anchor[k] = (k - (SHAPE_ANCHORS - 1) / 2.0) * h->spacing;
  }
  for (int j = 0; j < h->peaks.count; j++) {
    task_check(t);
    const component *const peak = &h->peaks.parts[j];
    component_sinusoid(peak, 0, cross.rows, time, entry(sinusoid, 0, 0));
    component_sinusoid(peak, 1, cross.rows, time, entry(sinusoid, 0, 1));
    for (int k = 0; k < SHAPE_ANCHORS; k++) {
      add_anchor(t, peak, time, sinusoid, anchor[k], cross);
    }
  }
  const matrix among = matrix_new(t, SHAPE_ANCHORS, SHAPE_ANCHORS);
  kernel_matrix(t, &h->peaks, anchor, anchor, among);
  double total = 0;
  for (int k = 0; k < SHAPE_ANCHORS * SHAPE_ANCHORS; k++) {
    total += among.data[k];
  }
  task_release(t, mark);
  return total / (SHAPE_ANCHORS * SHAPE_ANCHORS);
}

void posterior_shape(task *t, const series *s, const draw *d, double centre,
                     int harmonics, const harmonic *each, double *mean,
                     matrix covariance) {
  const int n = s->at.n;
  task_block *const mark = task_mark(t);
  double *const time = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    time[i] = s->at.time[i] - centre;
  }
  const matrix cross = matrix_new(t, n, 2 * harmonics);
  matrix_zero(covariance);
  for (int h = 0; h < harmonics; h++) {
    *entry(covariance, 2 * h, 2 * h) =
        *entry(covariance, 2 * h + 1, 2 * h + 1) = harmonic_covariances(
            t, &each[h], time, submatrix(cross, 0, 2 * h, n, 2));
  }
  posterior_linear(t, s, d, cross, (matrix){0}, mean, covariance);
  task_release(t, mark);
}
