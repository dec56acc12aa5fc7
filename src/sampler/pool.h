/* Components that the chains held during warm-up, as a proposal: one of them is
 * picked and jittered. A line that is in doubt then comes and goes quickly, and
 * what one chain has found is offered to the others. The pool is frozen while
 * draws are kept. */
#ifndef LKP_POOL_H
#define LKP_POOL_H

#include "model/prior.h"

enum { POOL_MAX = 4000 };

typedef enum {
  POOL_FREQUENCY,
  POOL_WEIGHT, /* this and the next are logarithms */
  POOL_LAMBDA,
  POOL_DECAY,
  POOL_AXES
} pool_axis;

/* A normal kernel. It has no frequency on an atom, and no decay at a site of
 * single peaks; such an axis has a `sharpness` of 0. */
typedef struct {
  int site;
  double centre[POOL_AXES];
  double sharpness[POOL_AXES]; /* one over the standard deviation */
  double height;
} pool_entry;

typedef struct {
  int count;
  const pool_entry *entry;  /* in order of site */
  int first[SITES_MAX + 1]; /* of each site */
} pool;

/* `room` has space for `count` entries. `resolution` is one over the span. */
pool pool_new(const prior *p, int count, const component *parts,
              double resolution, pool_entry *room);
/* The result may lie outside the prior's range. */
component pool_draw(const pool *all, const prior *p, rng *r);
double pool_log_density(const pool *all, const prior *p, const component *x);

#endif
