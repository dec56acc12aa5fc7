/* A stand-in for the log-likelihood as the events change: -z' Q z / 2, with Q
 * the precision under some kernel.
 *
 * Each event takes some amount of a column, a spike or a step, out of z. The
 * products of those columns through Q cost a solve each, and are kept. */
#ifndef LKP_EVENT_TABLE_H
#define LKP_EVENT_TABLE_H

#include "posterior/precision.h"

typedef struct {
  event_kind kind;
  int index; /* in z */
} event_column;

typedef struct {
  const precision *model;
  int room, used;
  event_column *column;
  int *slot[EVENT_KINDS]; /* of each index in z, from 1; 0 for none */
  matrix gram;
  double *taken; /* of each column since the load */
  /* Each column's product with Q z at the load, and scratch of the same shape.
   */
  matrix pull, work;
} event_table;

/* Taking amount a out of z gains a pull - a^2 precision / 2. */
typedef struct {
  double pull, precision;
} event_fit;

event_table *event_table_new(task *t, const precision *model, int room);
/* At most `reads` columns, which is at most the room, may be read after it. */
void event_table_load(task *t, event_table *e, const double *z, int reads);
event_fit event_table_fit(task *t, event_table *e, event_column c);
/* Of two columns that have been read. */
double event_table_product(const event_table *e, event_column a,
                           event_column b);
/* Takes an amount of a column that has been read out of z. */
void event_table_take(const event_table *e, event_column c, double amount);

#endif
