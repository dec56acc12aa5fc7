/* A chain, to and from an R list. */
#ifndef LKP_CHAIN_IO_H
#define LKP_CHAIN_IO_H

#include "bridge/read_settings.h"

/* A chain, with what its block saves between runs. */
typedef struct {
  chain walker;
  saved_block saved;
  tally
      earlier; /* counts of moves that are added to the chain's when written */
} saved_chain;

/* Reads `list`, a state of a job's chain `index`, into a zeroed `out`. The job
 * may have these fields: seeds       two 32-bit words a chain, which replace
 * its generator restart_at  its new iteration; the saved fill and reference are
 * dropped continues   whether the counts of moves go on from the saved ones */
void read_chain(SEXP args, int index, SEXP list, const sampler *moves,
                const block_settings *data, saved_chain *out);
/* What read_chain() takes to continue, and the chain's counts. */
SEXP write_chain(const saved_chain *from);
/* What read_events() takes. */
SEXP write_events(event_list events);
SEXP write_pieces(piece_list held);

#endif
