#include "numeric/task.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, SPARE_BYTES = 16 << 20 };

struct task_block {
  task_block *next;
  size_t capacity;
  char *memory;
};

static const char out_of_memory[] =
    "Not enough memory. Use fewer `chains`, or a shorter series.";

void task_run(task *self, void (*body)(task *, void *), void *data) {
  if (setjmp(self->exit) == 0) {
    task_check(self);
    body(self, data);
  }
}

static void free_blocks(task *self) {
  while (self->first != NULL) {
    task_block *const block = self->first;
    self->first = block->next;
    free(block->memory);
    free(block);
  }
  self->last_used = NULL;
}

void task_free(task *self) {
  while (self->next_child != NULL) {
    task *const child = self->next_child;
    self->next_child = child->next_child;
    free_blocks(child);
    free(child);
  }
  free_blocks(self);
}

task *task_child(task *parent) {
  task *const child = calloc(1, sizeof *child);
  if (child == NULL) {
    task_fail(parent, out_of_memory);
  }
  child->parent = parent;
  child->cancel = parent->cancel;
  child->next_child = parent->next_child;
  parent->next_child = child;
  return child;
}

static _Noreturn void leave(task *self, task_status status,
                            const char *reason) {
  task *const root = self->parent == NULL ? self : self->parent;
  root->status = status;
  root->failure = reason;
  longjmp(root->exit, 1);
}

void task_fail(task *self, const char *reason) {
  leave(self, TASK_FAILED, reason);
}

void task_check(task *self) {
  if (atomic_load_explicit(self->cancel, memory_order_relaxed)) {
    leave(self, TASK_CANCELLED, NULL);
  }
}

void *task_reserve(task *self, size_t count, size_t size) {
  if (count > SIZE_MAX / 2 / size) {
    task_fail(self, out_of_memory);
  }
  const size_t bytes = count * size;
  task_block **const slot =
      self->last_used == NULL ? &self->first : &self->last_used->next;
  if (*slot == NULL) {
    *slot = calloc(1, sizeof(task_block));
    if (*slot == NULL) {
      task_fail(self, out_of_memory);
    }
  }
  task_block *const block = *slot;
  if (block->memory == NULL || block->capacity < bytes) {
    free(block->memory);
    block->memory = malloc(bytes + ALIGNMENT);
    if (block->memory == NULL) {
      task_fail(self, out_of_memory);
    }
    block->capacity = bytes;
  }
  self->last_used = block;
  const size_t skip = ALIGNMENT - (uintptr_t)block->memory % ALIGNMENT;
  return block->memory + skip;
}

void *task_alloc(task *self, size_t count, size_t size) {
  return memset(task_reserve(self, count, size), 0, count * size);
}

double *task_doubles(task *self, size_t count) {
  return task_alloc(self, count, sizeof(double));
}

task_block *task_mark(const task *self) { return self->last_used; }

void task_release(task *self, task_block *mark) { self->last_used = mark; }

void task_trim(task *self) {
  task_block *block =
      self->last_used == NULL ? self->first : self->last_used->next;
  for (size_t held = 0; block != NULL; block = block->next) {
    held += block->capacity;
    if (held > SPARE_BYTES) {
      free(block->memory);
      *block = (task_block){.next = block->next};
    }
  }
}
