/* The kept draws of one chain, and the schedule of a job that samples. */
#ifndef LKP_RECORD_H
#define LKP_RECORD_H

#include "bridge/chain_io.h"

/* The items of all kept draws, end to end. */
typedef struct {
  char *bytes;
  int used, room;
} pile;

typedef struct {
  saved_chain own;
  int kept;
  matrix draws;
  pile parts, pieces, events, extra;
} record;

typedef struct {
  int warmup, keep, thin;
  bool cancelled; /* by an interrupt before this call, so nothing is run */
  int chains, cores;
  atomic_int *done; /* the iterations of each */
  SEXP progress;
} schedule;

void pile_on(task *t, pile *p, const void *items, int count, size_t size);

schedule read_schedule(SEXP args);
static inline int total_iterations(const schedule *s) {
  return s->warmup + s->keep * s->thin;
}
/* Whether the iteration after `done` others gives a draw. */
static inline bool is_kept(const schedule *s, int done) {
  return done >= s->warmup && (done - s->warmup + 1) % s->thin == 0;
}
/* Runs the chains as a job, with R's progress bar. `s` is the first member of
 * the struct that `slice` and `finish` get as their data. */
SEXP schedule_run(schedule *s, bool (*slice)(task *, void *, int),
                  SEXP (*finish)(void *, bool));

void record_start(task *t, const schedule *s, record *r);
/* Call these before and after the iteration that follows `done` others. */
void record_before(const schedule *s, int done, record *r);
void record_after(task *t, const schedule *s, int done, record *r);
/* Its state, draws, components, events and extra noise. */
SEXP write_record(const record *r);
/* A copy of a matrix, for R. */
SEXP write_matrix(matrix from);

#endif
