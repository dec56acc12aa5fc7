/* Jumps in the mean, from a second Levy process along time.
 *
 * An outlier is a value that says nothing about the series, so the chain draws
 * what the series was there. Adjacent outliers are one run, which the prior
 * counts as one event. A shift adds a constant from one row on. One that ends
 * within the data is a spell. */
#ifndef LKP_EVENTS_H
#define LKP_EVENTS_H

#include <stdlib.h>

#include "model/series.h"
#include "numeric/random.h"

enum { SHIFTS_MAX = 400, NO_EVENT = -10000, SPELL_MIN = 2 };

typedef enum { EVENT_OUTLIER, EVENT_SHIFT, EVENT_KINDS } event_kind;

typedef struct {
  event_kind kind;
  int row;      /* of the data */
  double value; /* standardised: what replaces an outlier, or a shift's size */
  int end;      /* the first row after a spell; otherwise 0 */
} event;

typedef struct {
  int count;
  const event *item;
} event_list;

/* A list that may change. It is kept in order of row. */
typedef struct {
  int count;
  event *item;
} event_store;

/* The most events that n rows can have. */
static inline int events_room(int n) { return n + SHIFTS_MAX; }

static inline event_list list_of(const event_store *s) {
  return (event_list){s->count, s->item};
}

static inline bool is_spell(const event *e) { return e->end > 0; }

static inline bool same_place(const event *a, const event *b) {
  return a->kind == b->kind && a->row == b->row && a->end == b->end;
}

/* Puts events in order of row. */
void events_sort(int count, event *item);
void events_insert(event_store *s, const event *e);
void events_erase(event_store *s, int index);
/* The index of the event in the same place, or -1. */
int events_find(const event_store *s, const event *e);
int events_count(event_list events, event_kind kind);
/* Replaces the outliers of z, and takes the shifts out of it. `place` is NULL,
 * or holds the index in z of each row of the data. */
void events_remove(event_list events, const int *place, int n, double *z);
/* Adds the shifts to z, times `sign`. */
void events_shift(event_list events, const int *place, double sign, int n,
                  double *z);
/* Adds the shifts of a series' data to values at the times `at`. */
void events_add_shifts(event_list events, const series *s, const points *at,
                       double *out);

/* A shift from before an append's window can end within it only through a new
 * one, of about the opposite size. An age of 0 means that there is none. */
typedef struct {
  int age;
  double size;
} earlier_shift;

/* Durations are in rows. vignette("model") gives the prior in full. */
typedef struct {
  /* The counts of runs, of spells and of lasting shifts are each Poisson, with
   * a Gamma(shape, rate) mean. A shape of zero rules the kind out. */
  double shape[EVENT_KINDS];
  double rate;
  /* A run has at least d rows with probability 2 run_share / d, from d = 2. */
  double run_share;
  int most_runs, most_outliers;
  /* A shift's size has a gamma density of shape 2 and this scale, but for a
   * share that has a tail of the inverse square beyond `far_scale`. */
  double scale, far_share, far_scale;
  /* A spell lasts at least d rows with probability
   * (1 + (d - SPELL_MIN) / spell_scale)^-spell_power. */
  double spell_scale, spell_power;
  /* Shifts start at row `earliest` or later. Those that are still on are at
   * least `apart` rows from each other, and have been on for `youngest` rows.
   * One above `sudden` must have been on for all but one of `apart`. */
  double sudden;
  int earliest, apart, youngest;
  /* For each row: a robust guess at the series, and the log density of its
   * value if that is an outlier, on the standardised scale. NO_EVENT or less
   * rules out a shift there too. */
  const double *guess, *log_stray;
  /* NULL, or what each row adds to the log prior of a shift's edge there. */
  const double *log_step;
  /* Rows whose value no transform can take, so that they are always outliers.
   */
  const double *certain;
  /* NULL, or the rows that hold a code: one far value that repeats. Their
   * `log_stray` is all their prior, and they are part of no run. */
  const double *coded;
  earlier_shift before;
  /* The periods of the seasons that are whole numbers of steps. They serve
   * proposals. */
  int seasons;
  const double *season;
} event_prior;

static inline bool has_events(const event_prior *p) {
  return p->shape[EVENT_OUTLIER] > 0 || p->shape[EVENT_SHIFT] > 0;
}

/* Whether two events are too near to each other to occur together. */
static inline bool events_clash(const event_prior *p, const event *a,
                                const event *b) {
  const bool shifts = a->kind == EVENT_SHIFT && b->kind == EVENT_SHIFT;
  if (is_spell(a) || is_spell(b)) {
    /* Nothing could tell a spell from two steps at its edges. */
    const bool one_on = is_spell(a) != is_spell(b);
    return shifts && a->row == b->row && (one_on || a->end == b->end);
  }
  return abs(a->row - b->row) < (shifts ? p->apart : 1);
}

/* The log prior of some events is the sum of each one's own part, which is -Inf
 * where it cannot be, and of a part for their numbers and their runs. That
 * needs them in order of row. */
double event_log_own(const event_prior *p, const series *s, const event *e);
double events_log_layout(const event_prior *p, const series *s,
                         event_list events);
double events_log_prior(const event_prior *p, const series *s,
                        event_list events);
/* The shifts that are still on after n rows, and the number of spells. */
typedef struct {
  int count, spells;
  int *index;       /* of each among the events */
  double *survival; /* of a spell, to each one's age */
} shifts_on;

shifts_on shifts_still_on(task *t, const event_prior *p, event_list events,
                          int n);
/* A shift that is still on either lasts for ever, or is a spell that outlasts
 * the data. Given the `survival` of a spell to the age of each of `count` such
 * shifts, this is the probability that the first is a spell. The other events
 * include this many `spells` and `lasting` shifts. */
double passing_chance(const event_prior *p, int spells, int lasting, int count,
                      const double *survival);
/* The most rows that a spell lasts with this probability. */
double spell_rows(const event_prior *p, double survival);
/* About what one more event adds to the layout's part, far from `others` of its
 * kind. It serves proposals. */
double event_log_rate(const event_prior *p, const series *s, event_kind kind,
                      int others);

#endif
