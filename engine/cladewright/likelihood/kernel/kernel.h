/* The vector kernel: Felsenstein's pruning, the likelihood along one edge, and Fitch's parsimony.
 *
 * Patterns lie across the vector lanes, and a block is one vector's worth of them. Partials are laid out as
 * [block][rate][state][lane]. path.c is compiled once for each instruction set and precision. */
#ifndef CLADEWRIGHT_KERNEL_H
#define CLADEWRIGHT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum {
    CW_MAX_STATES = 32,
    CW_MAX_MATRIX_STATES = 20, /* of a model that is not equal-input */
    CW_MAX_RATES = 16,
    CW_MAX_DECAYS = CW_MAX_RATES * CW_MAX_MATRIX_STATES,
    CW_SET_WORDS = 8 /* 64-bit words in a chunk of a state set */
};

/* A reversible model in spectral form: P_ij(t) = [i = j] + sum_k basis[k][i] basis[k][j] expm1(decay_k t) / pi_i.
 * An equal-input model (JC, F81, Mk) has one decay a rate and needs no basis. */
typedef struct {
    int states, rates, equal_input;
    double invariable;
    double frequencies[CW_MAX_STATES];
    double basis[CW_MAX_MATRIX_STATES * CW_MAX_MATRIX_STATES];
    double decays[CW_MAX_DECAYS]; /* [rate][k] */
} cw_model;

/* A subtree: a tip's state sets, or else partials. The true partials are values * 2^-scales. */
typedef struct {
    const uint32_t *tip;
    void *values;
    void *scales;       /* [block][rate][lane], or NULL where all are zero */
    const void *matrix; /* of the edge above it, or NULL for none */
} cw_subtree;

typedef struct {
    int lanes, real_size;
    void (*transition)(const cw_model *, double length, void *matrix);
    /* Multiplies what two subtrees pass up their edges. Returns whether it wrote scales. `a` may be the output. */
    int (*combine)(const cw_model *, ptrdiff_t blocks, const cw_subtree *a, const cw_subtree *b, void *values,
                   void *scales);
    /* Writes each pattern's likelihood along the edge between two subtrees as the terms of a sum of exponentials.
     * `shared` holds the states that all taxa allow. Returns what scaling adds to the log-likelihood. */
    double (*curve)(const cw_model *, ptrdiff_t blocks, const cw_subtree *a, const cw_subtree *b,
                    const uint32_t *shared, const void *weights, void *terms);
    double (*height)(const cw_model *, ptrdiff_t blocks, const void *terms, const void *weights, double length);
    /* The first two derivatives of the height. They steer proposals, and are less exact. */
    void (*slopes)(const cw_model *, ptrdiff_t blocks, const void *terms, const void *weights, double length,
                   double *slopes);

    /* State sets are bit-sliced, as [chunk][state][word]. */
    void (*fitch)(int states, ptrdiff_t chunks, const uint64_t *const *sets, int count, uint64_t *joined);
    /* The sites at which `added` shares no state with the Fitch set of a and b. */
    int64_t (*fitch_cost)(int states, ptrdiff_t chunks, const uint64_t *a, const uint64_t *b, const uint64_t *added);
} cw_kernel;

static inline int cw_decays(const cw_model *model) {
    return model->rates * (model->equal_input ? 1 : model->states - 1);
}

/* Numbers in the transition matrices of one edge. */
static inline int cw_matrix_size(const cw_model *model) {
    return model->rates * (model->equal_input ? model->states + 1 : model->states * model->states);
}

/* Returns NULL if this build or this processor lacks the path. */
const cw_kernel *cw_find_kernel(const char *path, int real_size);

/* Denormal numbers are slow and carry nothing that matters. The first returns the mode for the second. */
uint64_t cw_flush_denormals(void);
void cw_restore_denormals(uint64_t mode);

#endif
