#include "bridge/job.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

#include "bridge/calls.h"
#include "numeric/fft.h"

enum { POLL_NANOSECONDS = 100000000, PLANS_KEPT = 100, STACK_BYTES = 2 << 20 };

typedef struct runner runner;

typedef struct {
  runner *shared;
  int index;
  bool finished;
  task owner;
} slot;

typedef struct {
  runner *shared;
  int first;
  pthread_t handle;
} worker;

struct runner {
  const job *work;
  slot *slots;
  worker *workers;
  int threads, started, running;
  bool interrupted;
  atomic_bool cancel;
  pthread_mutex_t lock;
  pthread_cond_t idle;
};

/* Jobs nest if R code that is run while one waits starts another. */
static int jobs_running = 0;

static void run_slice(task *t, void *data) {
  slot *const s = data;
  s->finished = s->shared->work->slice(t, s->shared->work->data, s->index);
  /* Tasks that wait for their turn hold no large scratch space. */
  task_trim(t);
}

static void *work_loop(void *data) {
  const worker *const w = data;
  runner *const r = w->shared;
  simd_flush_subnormals();
  for (bool busy = true; busy;) {
    busy = false;
    for (int i = w->first; i < r->work->tasks; i += r->threads) {
      slot *const s = &r->slots[i];
      if (!s->finished && s->owner.status == TASK_OK) {
        task_run(&s->owner, run_slice, s);
        busy = true;
      }
      if (s->owner.status == TASK_FAILED) {
        atomic_store(&r->cancel, true);
      }
    }
  }
  pthread_mutex_lock(&r->lock);
  r->running--;
  pthread_cond_signal(&r->idle);
  pthread_mutex_unlock(&r->lock);
  return NULL;
}

/* Workers block all signals, which leaves R's handlers to R's thread. */
static void start_workers(runner *r) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
#ifndef _WIN32
  sigset_t all;
  sigset_t usual;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &usual);
#endif
  r->running = r->threads;
  for (; r->started < r->threads; r->started++) {
    worker *const w = &r->workers[r->started];
    *w = (worker){.shared = r, .first = r->started};
    if (pthread_create(&w->handle, &attributes, work_loop, w) != 0) {
      break;
    }
  }
#ifndef _WIN32
  pthread_sigmask(SIG_SETMASK, &usual, NULL);
#endif
  pthread_attr_destroy(&attributes);
}

static void stop_workers(runner *r) {
  atomic_store(&r->cancel, true);
  while (r->started > 0) {
    pthread_join(r->workers[--r->started].handle, NULL);
  }
}

static bool wait_briefly(runner *r) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_nsec += POLL_NANOSECONDS;
  until.tv_sec += until.tv_nsec / 1000000000;
  until.tv_nsec %= 1000000000;
  pthread_mutex_lock(&r->lock);
  if (r->running > 0) {
    pthread_cond_timedwait(&r->idle, &r->lock, &until);
  }
  const bool done = r->running == 0;
  pthread_mutex_unlock(&r->lock);
  return done;
}

static SEXP watch(void *data) {
  runner *const r = data;
  while (!wait_briefly(r)) {
    R_CheckUserInterrupt();
    if (r->work->report != NULL) {
      r->work->report(r->work->data);
    }
  }
  return R_NilValue;
}

static SEXP note_interrupt(SEXP condition, void *data) {
  (void)condition;
  ((runner *)data)->interrupted = true;
  return R_NilValue;
}

static SEXP supervise(void *data) {
  runner *const r = data;
  start_workers(r);
  if (r->started < r->threads) {
    raise_error("Could not start a thread. Use fewer `cores`, or free memory.");
  }
  if (r->work->finish == NULL) {
    watch(r);
  } else {
    SEXP classes = PROTECT(Rf_mkString("interrupt"));
    R_tryCatch(watch, r, classes, note_interrupt, r, NULL, NULL);
    UNPROTECT(1);
  }
  stop_workers(r);
  for (int i = 0; i < r->work->tasks; i++) {
    if (r->slots[i].owner.status == TASK_FAILED) {
      raise_error(r->slots[i].owner.failure);
    }
  }
  if (r->work->then != NULL) {
    r->work->then(r->work->data);
  }
  return r->work->finish == NULL
             ? R_NilValue
             : r->work->finish(r->work->data, r->interrupted);
}

static void clean_up(void *data, Rboolean jumped) {
  runner *const r = data;
  (void)jumped;
  stop_workers(r);
  for (int i = 0; i < r->work->tasks; i++) {
    task_free(&r->slots[i].owner);
  }
  pthread_cond_destroy(&r->idle);
  pthread_mutex_destroy(&r->lock);
  if (--jobs_running == 0) {
    fft_trim(PLANS_KEPT);
  }
}

SEXP job_run(const job *work) {
  if (jobs_running == 0) {
    read_blas_option();
  }
  runner r = {.work = work, .threads = min_int(work->threads, work->tasks)};
  r.slots = call_alloc(work->tasks, sizeof(slot));
  r.workers = call_alloc(r.threads, sizeof(worker));
  for (int i = 0; i < work->tasks; i++) {
    r.slots[i] =
        (slot){.shared = &r, .index = i, .owner = {.cancel = &r.cancel}};
  }
  SEXP token = PROTECT(R_MakeUnwindCont());
  atomic_init(&r.cancel, false);
  pthread_mutex_init(&r.lock, NULL);
  pthread_cond_init(&r.idle, NULL);
  jobs_running++;
  SEXP result = R_UnwindProtect(supervise, &r, clean_up, &r, token);
  UNPROTECT(1);
  return result;
}

typedef struct {
  int count;
  int stride;
  void (*each)(task *, void *, int);
  void *data;
} loop;

static bool run_share(task *t, void *data, int index) {
  const loop *const l = data;
  for (int i = index; i < l->count; i += l->stride) {
    task_check(t);
    task_block *const mark = task_mark(t);
    l->each(t, l->data, i);
    task_release(t, mark);
  }
  return true;
}

void job_for_each(int count, int threads, void (*each)(task *, void *, int),
                  void *data) {
  loop l = {count, max_int(min_int(threads, count), 1), each, data};
  const job work = {
      .tasks = l.stride, .threads = l.stride, .data = &l, .slice = run_share};
  job_run(&work);
}
