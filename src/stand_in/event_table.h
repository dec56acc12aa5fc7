/* A stand-in for the log-likelihood as the events change: -z' Q z / 2, with Q
 * the precision under some kernel.
 *
 * Each event takes some amount of a column, a spike or a step, out of z. The
 * products of those columns through Q are kept. On a grid each is found when it
 * is first needed. Elsewhere a new column takes a solve, which gives them all.
 */
#ifndef LKP_EVENT_TABLE_H
#define LKP_EVENT_TABLE_H

#include "stand_in/event_products.h"

/* The most columns that a table holds at once. */
enum { TABLE_ROOM = 1536 };

/* Multiplies a column of n values by Q. */
typedef struct {
  int n;
  void *self;
  void (*apply)(task *t, void *self, matrix x);
} precision_map;

typedef struct {
  precision_map map;
  const precision *model;       /* what `map` applies, if it is one of these */
  const event_products *direct; /* NULL off a grid */
  int room, used;
  event_column *column;
  int *slot[EVENT_KINDS]; /* of each index in z, from 1; 0 for none */
  double *gram;  /* its lower triangle by rows; NAN where not yet known */
  double *taken; /* of each column, and not yet in `pull` */
  int *moved;    /* the slots of which some is taken */
  int moved_count;
  double terms; /* summed so far to allow for those */
  /* Each column's product with Q z, and scratch of the same shape. */
  matrix pull, work;
} event_table;

/* Taking amount a out of z gains a pull - a^2 precision / 2. */
typedef struct {
  double pull, precision;
} event_fit;

event_table *event_table_new(task *t, precision_map map);
event_table *event_table_of(task *t, const precision *model);
void event_table_load(task *t, event_table *e, const double *z);
/* The same, given Q z. */
void event_table_set(event_table *e, const double *pull);
event_fit event_table_fit(task *t, event_table *e, event_column c);
/* Makes room to read so many more columns. Each new column needs its product
 * with all that has been taken, so once those have cost as much as a solve,
 * this also brings `pull` up to date by one. */
void event_table_prepare(task *t, event_table *e, int reads);
/* Of two columns that have been read. */
double event_table_product(const event_table *e, event_column a,
                           event_column b);
/* Takes an amount of a column that has been read out of z. */
void event_table_take(event_table *e, event_column c, double amount);

#endif
