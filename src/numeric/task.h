/* Memory and early exit for code that runs off R's thread.
 *
 * A task owns all that is allocated under it, so a cancelled or failed
 * computation jumps straight out and leaks nothing. */
#ifndef LKP_TASK_H
#define LKP_TASK_H

#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

typedef enum { TASK_OK, TASK_CANCELLED, TASK_FAILED } task_status;

typedef struct task_block task_block;

typedef struct task {
  struct task *parent, *next_child; /* see task_child() */
  task_block *first;
  task_block *last_used;
  const atomic_bool *cancel;
  task_status status;
  const char *failure; /* a string literal, for the user */
  jmp_buf exit;
} task;

/* Runs body(self, data), and returns early if it fails or is cancelled. */
void task_run(task *self, void (*body)(task *, void *), void *data);
void task_free(task *self);

/* A second stack of memory, which fails and is freed with its parent. */
task *task_child(task *parent);

_Noreturn void task_fail(task *self, const char *reason);
/* Leaves the task if the user has interrupted. */
void task_check(task *self);

/* Zeroed, aligned for any vector unit, never NULL. */
void *task_alloc(task *self, size_t count, size_t size);
/* The same without zeroing, for large room of which little is mostly used. */
void *task_reserve(task *self, size_t count, size_t size);
double *task_doubles(task *self, size_t count);

/* Scratch space is a stack. Released blocks are kept for the next request, so
 * a loop that has run once no longer calls malloc. */
task_block *task_mark(const task *self);
void task_release(task *self, task_block *mark);
/* Frees the released blocks, beyond the first few megabytes. */
void task_trim(task *self);

static inline int min_int(int a, int b) { return a < b ? a : b; }
static inline int max_int(int a, int b) { return a > b ? a : b; }
static inline int round_up(int n, int unit) {
  return (n + unit - 1) / unit * unit;
}
/* Offset of a matrix column, or a matrix's size, without int overflow. */
static inline size_t cells(int rows, int columns) {
  return (size_t)rows * (size_t)columns;
}

#endif
