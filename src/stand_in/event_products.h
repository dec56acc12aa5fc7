/* Products of spikes and steps through the precision Q of a grid, each in two
 * dot products where a solve would take five FFTs.
 *
 * On a run, v Q = A' A - B' B (Gohberg and Semencul), where A filters a column
 * and B gives the filter's overhang before the start. Both take a spike to a
 * shifted copy of the filter, and a step to one of its partial sums. */
#ifndef LKP_EVENT_PRODUCTS_H
#define LKP_EVENT_PRODUCTS_H

#include "posterior/precision.h"

typedef struct {
  event_kind kind;
  int index; /* in z */
} event_column;

typedef struct {
  const precision *model;
  /* What A and B make of each kind at the start of a run. */
  const double *filtered[EVENT_KINDS], *overhang[EVENT_KINDS];
  /* Each column's product with model->pulled, with a row for each index. */
  matrix on_mean[EVENT_KINDS];
} event_products;

/* NULL unless the model is of a grid without holes. */
const event_products *event_products_new(task *t, const precision *model);
/* Adds the number of terms that it sums to `terms`. */
double event_product(const event_products *p, event_column a, event_column b,
                     double *terms);

#endif
