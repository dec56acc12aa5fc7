/* Runs numerical work on threads while R's own thread watches for interrupts.
 * No R function is called from a worker, so no R error ever unwinds through
 * numerical code, and all memory is freed however the call ends. */
#ifndef LKP_JOB_H
#define LKP_JOB_H

#include "bridge/read.h"

enum { TASKS_MAX = 1024 };

typedef struct {
  int tasks;
  int threads;
  void *data;
  /* Does some of task `index`, and says whether it is finished. A thread takes
   * its tasks in turn, so they advance together. */
  bool (*slice)(task *t, void *data, int index);
  /* Optional. Builds the result while the tasks' memory still exists. A job
   * that has this survives an interrupt, and is told of it. */
  SEXP (*finish)(void *data, bool interrupted);
  /* Optional. Called on R's thread a few times a second. */
  void (*report)(void *data);
  /* Optional. Called on R's thread once all is done, while the tasks' memory
   * still exists. It may run another job. */
  void (*then)(void *data);
} job;

/* Raises an R error if a task failed. */
SEXP job_run(const job *work);

/* Calls each(t, data, i) for i in 0..count-1, on up to `threads` threads. */
void job_for_each(int count, int threads, void (*each)(task *, void *, int),
                  void *data);

#endif
