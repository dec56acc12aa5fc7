/* Runs the chains of one series, one task each, and records their draws. */
#include <limits.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "bridge/record.h"

enum { SLICE_ITERATIONS = 5 };

typedef struct {
  schedule plan; /* first, for schedule_run() */
  sampler settings;
  block_settings block;
  bool regression;
  int hidden_every;
  record *records;
  matrix *hidden; /* for each chain, a column for every `hidden_every` draws */
} sampling;

static void start(task *t, const sampling *run, int index) {
  record *const r = &run->records[index];
  chain *const c = &r->own.walker;
  record_start(t, &run->plan, r);
  run->hidden[index] = matrix_new(t, run->block.data.hidden.count,
                                  run->plan.keep / run->hidden_every);
  const block_host host = chain_host(c);
  chain_start(c, run->regression
                     ? lark_block(t, &run->block, host)
                     : process_block(t, &run->block, host, &r->own.saved));
}

static bool advance(task *t, void *data, int index) {
  const sampling *const run = data;
  const schedule *const plan = &run->plan;
  record *const r = &run->records[index];
  chain *const c = &r->own.walker;
  if (plan->cancelled) {
    return true;
  }
  if (c->block.self == NULL) {
    start(t, run, index);
  }
  const int end =
      min_int(plan->done[index] + SLICE_ITERATIONS, total_iterations(plan));
  for (int done = plan->done[index]; done < end; plan->done[index] = ++done) {
    record_before(plan, done, r);
    task_check(t);
    chain_iterate(c);
    record_after(t, plan, done, r);
    const matrix hidden = run->hidden[index];
    if (is_kept(plan, done) && hidden.rows > 0 &&
        r->kept % run->hidden_every == 0) {
      c->block.hidden_values(c->block.self,
                             entry(hidden, 0, r->kept / run->hidden_every - 1));
    }
  }
  return end == total_iterations(plan);
}

static SEXP finish(void *data, bool interrupted) {
  static const char *const names[] = {"record", "done", "interrupted",
                                      "latent"};
  const sampling *const run = data;
  SEXP out = PROTECT(Rf_allocVector(VECSXP, run->plan.chains));
  for (int i = 0; i < run->plan.chains; i++) {
    const record *const r = &run->records[i];
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, 4));
    SET_VECTOR_ELT(one, 0, write_record(r));
    SET_VECTOR_ELT(one, 1, Rf_ScalarInteger(run->plan.done[i]));
    SET_VECTOR_ELT(one, 2, Rf_ScalarLogical(interrupted));
    SET_VECTOR_ELT(one, 3,
                   write_matrix(matrix_over(run->hidden[i].data,
                                            run->block.data.hidden.count,
                                            r->kept / run->hidden_every)));
  }
  UNPROTECT(1);
  return out;
}

SEXP call_sample(SEXP args) {
  sampling run = {.plan = read_schedule(args), .hidden_every = 1};
  read_settings(args, &run.settings, &run.block);
  run.regression = int_field(args, "regression", 0, 1);
  if (run.block.data.hidden.count > 0) {
    run.hidden_every = int_field(field(args, "hidden"), "every", 1, INT_MAX);
    if (run.regression) {
      reject("hidden");
    }
  }
  run.records = call_alloc(run.plan.chains, sizeof(record));
  run.hidden = call_alloc(run.plan.chains, sizeof(matrix));
  for (int i = 0; i < run.plan.chains; i++) {
    read_chain(args, i, VECTOR_ELT(field(args, "states"), i), &run.settings,
               &run.block, &run.records[i].own);
  }
  return schedule_run(&run.plan, advance, finish);
}
