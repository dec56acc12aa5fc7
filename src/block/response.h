/* The values that an engine scores: the transformed data, with the holes of a
 * grid filled where the chain imputes them, and the events taken out.
 *
 * A filled value is the transform of a guess plus an offset, so that it follows
 * its neighbours when the power changes. A value that the data hide (family.h)
 * has an offset too: from its bound, or to the pseudo-data of latent.h. */
#ifndef LKP_RESPONSE_H
#define LKP_RESPONSE_H

#include "engine/runs.h"
#include "posterior/posterior.h"

/* Transforms are cached for the current power, a proposed one, and the three
 * powers that the stand-in reads. */
enum { TRANSFORMS_KEPT = 5 };

/* Where an outlier takes the row of a value on a bound, that value's depth has
 * no effect. It is then exponential at this rate, which keeps it proper. */
enum { IDLE_DEPTH_RATE = 1 };

/* The transform at one power, and its log Jacobian on the data. */
typedef struct {
  double power, log_jacobian;
  double *plain;
  unsigned long long used;
} transformed;

typedef struct {
  series all;      /* the data and the guesses, in time order */
  layout grid;     /* of the data, if holes are filled; otherwise it has none */
  int unseen;      /* the holes, and then the hidden values */
  int *unseen_row; /* the row of each in `all` */
  double *fill;    /* the offset of each */
  transformed kept[TRANSFORMS_KEPT];
  const transformed *last; /* this and the next are those last asked for */
  const double *last_fill;
  unsigned long long clock;
  double *z;
} response;

response *response_new(task *t, const series *s, const engine_options *options);
/* Call after a change to the data. */
void response_forget(response *r);
/* The values under a draw and these offsets. They last until the next call. */
const double *response_values(response *r, const draw *d, const double *fill);
/* Sets the offsets that give these values, where there are no events. */
void response_set(response *r, double power, const double *values);
/* The index of the value on a bound whose row this event takes; -1 if none. */
int response_idle(const response *r, const event *e);
/* The log Jacobian of the values that are data, under the draw last asked, plus
 * the log density of any idle depths. */
double response_log_jacobian(const response *r, const draw *d);
/* What one event takes from that. */
double response_lost(const response *r, const event *e, double power);

#endif
