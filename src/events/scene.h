/* The sampler of events. A fit's block, a member of a joint model and an append
 * each describe their series by a scene, and call the routines below.
 *
 * The events move in a walk of many small steps, with the kernel held. There
 * are two kinds of walk. One holds the values that the data show, so an event
 * changes the Gaussian series under them. The other holds that series, so an
 * event changes the likelihood of counts or of values on a bound. Each is quick
 * where the other is slow. */
#ifndef LKP_SCENE_H
#define LKP_SCENE_H

#include "stand_in/event_table.h"

/* Where to propose. It must not depend on the events that move. */
typedef struct {
  const double *odds; /* cumulative, over the rows of each kind */
  /* Events of some other state, and places that any chain has tried. Both are
   * in order of row. */
  event_list known, found;
} event_guide;

typedef struct {
  task *owner;
  rng *random;
  const event_prior *rules;
  const series *data;
  /* The Gaussian series may have more values than the data have rows. `place`
   * is NULL, or holds the index in it of each row. */
  int length;
  const int *place;
  event_table *table;
  event_guide guide;
  bool climbing; /* whether the steps need not be reversible */
  bool new_row;  /* whether the last row has just arrived */
} event_scene;

static inline int index_of(const event_scene *s, int row) {
  return s->place == NULL ? row : s->place[row];
}

/* For each row: the series there, shifts included, if the row is no outlier;
 * and what an outlier there takes from the log density, apart from the series'
 * own. */
typedef struct {
  const double *value, *lost;
} seen_rows;

/* guide.c. The table holds the values with the known events taken out. */
const double *guide_odds(const event_scene *s, seen_rows seen, double noise);
/* Odds that are the same at every row but the last few. */
const double *guide_flat_odds(const event_scene *s);
/* About how many events are in doubt. */
double guide_doubt(const event_scene *s);

/* steps.c. The table holds the values with the events taken out. Each returns
 * the change in the log density of the values under the table's precision, or
 * NAN if no step was taken. The steps are reversible for that density times the
 * prior. */
double events_walk(const event_scene *s, seen_rows seen, event_store *events);
/* Redraws about this share of the events' amounts, three times over. */
double events_resize(const event_scene *s, seen_rows seen, double share,
                     event_store *events);

/* The standardised data at one power, by row, and the Gaussian series with the
 * events taken out, which has the prior mean `mean`, or zero if that is NULL.
 */
typedef struct {
  double power;
  const double *plain, *mean;
  double *base;
} hidden_series;

/* redraw.c: the two kinds of walk, for data that hide the series. The first
 * changes `base`, and needs the exact precision in the table. */
void events_redraw_seen(const event_scene *s, const hidden_series *z,
                        event_store *events);
void events_redraw_hidden(const event_scene *s, const hidden_series *z,
                          event_store *events);
/* Gives each outlier the value of the series at its row. */
void events_follow(const event_scene *s, const double *base,
                   event_store *events);

#endif
