/* What a reference kernel says about a change at each frequency.
 *
 * Let Q be its precision, z the data and e(f) the column exp(2 pi i f t).
 * Adding variance m at frequency f changes the log-likelihood, to first order,
 * by m (p(f) - c(f)) / 2, where
 *   c(f) = e(f)* Q e(f)    is the information, and
 *   p(f) = |e(f)* Q z|^2   is the power.
 * Both are tabulated at four points per cycle over the span, which is dense
 * enough to interpolate them. */
#ifndef LKP_SCORE_H
#define LKP_SCORE_H

#include "posterior/precision.h"

/* Points of a table that one interpolated value reads. */
enum { SCORE_TAPS = 64 };

typedef struct {
  const precision *model;
  bool on_grid;   /* the times are distinct whole numbers */
  double spacing; /* of the time grid that is transformed */
  fft transform;
  phasor *work;
  double step;   /* between the frequencies of a table */
  double copies; /* the independent runs, by length; at least 1 */
  double trace;  /* of the precision, where probes give the information */
  double top;    /* the highest frequency covered */
  /* Each may be read SCORE_TAPS places beyond either end. */
  double *information, *power;
} score;

/* `ceiling` is the highest frequency of a peak. The information is exact on a
 * grid without holes, and elsewhere is a mean over `probes` random draws. */
score score_new(task *t, const precision *model, double ceiling, int probes);
/* Tabulates the power of these data, and returns z' Q z. Writes the square of Q
 * z. */
double score_load(task *t, const score *s, const double *z, double *square);
/* Writes the weights that interpolate a table at `frequency`, and returns the
 * index of the first point that they apply to. */
int score_weights(const score *s, double frequency, double *weight);
/* e(f)* Q z, with time from the first point. Only straight after a load, and
 * where the data are one run. */
phasor score_transform_at(const score *s, double frequency);

#endif
