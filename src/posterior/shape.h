/* The posterior shape of a cycle under one kernel.
 *
 * A peak at frequency f is the process A(t) cos(2 pi f t) + B(t) sin(2 pi f t),
 * where A and B are independent and have the peak's envelope as covariance. So
 * at any time it has a local cosine and sine coefficient. Those of a harmonic
 * are summed over its peaks, and averaged over some times that lie whole
 * periods apart. They are linear in the process, and so jointly normal. */
#ifndef LKP_SHAPE_H
#define LKP_SHAPE_H

#include "posterior/posterior.h"

enum { SHAPE_ANCHORS = 7 };

typedef struct {
  kernel peaks;   /* single peaks, which are also in the draw's kernel */
  double spacing; /* between the SHAPE_ANCHORS times, which may be 0 */
} harmonic;

/* Writes the means and the covariance of each harmonic's cosine and then sine
 * coefficient. The times are centred on `centre`, where the phase is zero. */
void posterior_shape(task *t, const series *s, const draw *d, double centre,
                     int harmonics, const harmonic *each, double *mean,
                     matrix covariance);

#endif
