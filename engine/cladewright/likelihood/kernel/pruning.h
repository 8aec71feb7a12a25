/* Transition matrices, and the partials of a node from those of its children. */

/* Two children above this, times the least transition probabilities that occur, stay clear of underflow. Each
 * rate has its own scale: one that is negligible in a variable clade can be the only one that counts in the end. */
#define RESCALE_BELOW (CW_REAL_SIZE == 4 ? (real)0x1p-30 : (real)0x1p-200)

#define TIP_TABLE(states) (LANES >= 8 && (states) == 4)

/* Each loop is written once, and inlined for the forms of model that are worth their own code. */
#define FOR_MODEL(model, call)                                                 \
    ((model)->states == 4 ? ((model)->equal_input ? call(4, 1) : call(4, 0))   \
     : (model)->equal_input ? call(states_of(model), 1)                        \
                            : call(CW_MAX_MATRIX_STATES, 0))

INLINE int states_of(const cw_model *model) {
    if (model->states < 2 || model->states > CW_MAX_STATES) __builtin_unreachable();
    return model->states;
}

enum kind { TIP, PARTIALS, PRODUCT };

INLINE void decay_all(const cw_model *model, double length, double *changes) {
    for (int k = 0; k < cw_decays(model); k += DOUBLE_LANES) {
        doubles x;
        memcpy(&x, model->decays + k, sizeof x);
        x = vector_expm1(x * length);
        memcpy(changes + k, &x, sizeof x);
    }
}

/* Going by expm1 keeps the off-diagonal entries exact on the shortest edges. */
INLINE void transition_of(const cw_model *model, int states, int equal, const double *changes, real *matrix) {
    for (int rate = 0; rate < model->rates; rate++) {
        if (equal) {
            for (int j = 0; j < states; j++) *matrix++ = (real)(-changes[rate] * model->frequencies[j]);
            *matrix++ = (real)(1 + changes[rate]);
            continue;
        }
        for (int i = 0; i < states; i++, matrix += states) {
            double row[CW_MAX_MATRIX_STATES];
            const double inverse = 1 / model->frequencies[i];
            for (int j = 0; j < states; j++) row[j] = i == j;
            for (int k = 0; k < states - 1; k++) {
                const double *basis = model->basis + k * states;
                const double factor = basis[i] * inverse * changes[rate * (states - 1) + k];
                for (int j = 0; j < states; j++) row[j] += factor * basis[j];
            }
            for (int j = 0; j < states; j++) matrix[j] = (real)(row[j] > 0 ? row[j] : 0);
        }
    }
}

static void transition(const cw_model *model, double length, void *matrix) {
    double changes[CW_MAX_DECAYS];
    decay_all(model, length, changes);
#define CALL(states, equal) transition_of(model, states, equal, changes, matrix)
    FOR_MODEL(model, CALL);
#undef CALL
}

INLINE masks tip_block(int is_tip, const uint32_t *tip, ptrdiff_t block) {
    masks sets = {0};
    if (is_tip) memcpy(&sets, tip + block * LANES, sizeof sets);
    return sets;
}

INLINE void expand(int states, masks sets, vec *x) {
    for (int i = 0; i < states; i++) x[i] = __builtin_convertvector((sets >> i) & 1, vec);
}

INLINE vec dot(int states, const real *row, const vec *x) {
    vec sum = row[0] * x[0];
#pragma GCC unroll 20
    for (int j = 1; j < states; j++) sum += row[j] * x[j];
    return sum;
}

INLINE void multiply(int states, int equal, const real *matrices, int rate, const vec *x, vec *passed) {
    if (equal) {
        const real *row = matrices + rate * (states + 1);
        const vec changed = dot(states, row, x);
        for (int i = 0; i < states; i++) passed[i] = row[states] * x[i] + changed;
    } else {
        for (int i = 0; i < states; i++) passed[i] = dot(states, matrices + (rate * states + i) * states, x);
    }
}

INLINE void load(int states, int rates, int is_tip, masks sets, const cw_subtree *from, ptrdiff_t block, int rate,
                 vec *x) {
    if (is_tip) expand(states, sets, x);
    else
#pragma GCC unroll 20
        for (int i = 0; i < states; i++) x[i] = ((const vec *)from->values)[(block * rates + rate) * states + i];
}

/* A tip table has a lane for each set of four states, with what that set passes up the edge. Eight lanes are told
 * apart by the low three bits, which is enough for the single states and for missing data. */
INLINE void fill_tip_table(int rates, int equal, const real *matrices, vec *table) {
    masks every;
    vec x[4];
    for (int lane = 0; lane < LANES; lane++) every[lane] = lane == 0 ? 8 : lane == LANES - 1 ? 15 : lane;
    expand(4, every, x);
    for (int rate = 0; rate < rates; rate++) multiply(4, equal, matrices, rate, x, table + 4 * rate);
}

#if LANES == 16
INLINE int in_tip_table(masks sets) { return (void)sets, 1; }
INLINE vec look_up(vec table, masks sets) { return _mm512_permutexvar_ps((__m512i)sets, table); }
#elif LANES == 8
INLINE int in_tip_table(masks sets) { return !_mm256_movemask_ps((__m256)((sets > 6) & (sets != 8) & (sets != 15))); }
#if CW_REAL_SIZE == 4
INLINE vec look_up(vec table, masks sets) { return _mm256_permutevar8x32_ps(table, (__m256i)sets); }
#else
INLINE vec look_up(vec table, masks sets) { return _mm512_permutexvar_pd(_mm512_cvtepi32_epi64((__m256i)sets), table); }
#endif
#else
INLINE int in_tip_table(masks sets) { return (void)sets, 0; }
INLINE vec look_up(vec table, masks sets) { return (void)sets, table; }
#endif

/* What a subtree passes up its edge, at one rate. */
INLINE void pass_up(int states, int rates, int equal, enum kind kind, masks sets, const cw_subtree *from,
                    const vec *table, ptrdiff_t block, int rate, vec *passed) {
    if (kind == TIP && TIP_TABLE(states) && __builtin_expect(in_tip_table(sets), 1)) {
        for (int i = 0; i < 4; i++) passed[i] = look_up(table[4 * rate + i], sets);
        return;
    }
    vec x[CW_MAX_STATES];
    load(states, rates, kind == TIP, sets, from, block, rate, kind == PRODUCT ? passed : x);
    if (kind != PRODUCT) multiply(states, equal, from->matrix, rate, x, passed);
}

/* `row` counts through the rates of all blocks. */
INLINE vec scales_of(const cw_subtree *a, const cw_subtree *b, ptrdiff_t row) {
    const vec *x = a->scales, *y = b->scales;
    return (x ? x[row] : all(0)) + (y ? y[row] : all(0));
}

INLINE int combine_of(int states, int rates, int equal, enum kind a_kind, enum kind b_kind, ptrdiff_t blocks,
                      const cw_subtree a, const cw_subtree b, vec *values, vec *scales) {
    vec a_table[4 * CW_MAX_RATES], b_table[4 * CW_MAX_RATES];
    if (a_kind == TIP && TIP_TABLE(states)) fill_tip_table(rates, equal, a.matrix, a_table);
    if (b_kind == TIP && TIP_TABLE(states)) fill_tip_table(rates, equal, b.matrix, b_table);
    int scaled = a.scales || b.scales;
    for (ptrdiff_t block = 0, row = 0; block < blocks; block++) {
        const masks a_sets = tip_block(a_kind == TIP, a.tip, block), b_sets = tip_block(b_kind == TIP, b.tip, block);
        for (int rate = 0; rate < rates; rate++, row++, values += states) {
            vec x[CW_MAX_STATES], y[CW_MAX_STATES], exponent = all(0);
            pass_up(states, rates, equal, a_kind, a_sets, &a, a_table, block, rate, x);
            pass_up(states, rates, equal, b_kind, b_sets, &b, b_table, block, rate, y);
            vec sum = x[0] *= y[0];
            for (int i = 1; i < states; i++) sum += x[i] *= y[i];
            if (__builtin_expect(any_below(sum, RESCALE_BELOW) != 0, 0)) {
                /* This brings each pattern's sum into [1/2, 1). */
                exponent = (real)(BIAS - 1) - to_real((bits)sum >> MANTISSA);
                for (int i = 0; i < states; i++) x[i] *= power_of_two(exponent);
                for (ptrdiff_t earlier = 0; !scaled && earlier < row; earlier++) scales[earlier] = all(0);
                scaled = 1;
            }
#pragma GCC unroll 20
            for (int i = 0; i < states; i++) values[i] = x[i];
            if (scaled) scales[row] = scales_of(&a, &b, row) + exponent;
        }
    }
    return scaled;
}

INLINE int combine_kinds(int states, int rates, int equal, ptrdiff_t blocks, const cw_subtree *a,
                         const cw_subtree *b, vec *values, vec *scales) {
#define KINDS(a_kind, b_kind, a, b) combine_of(states, rates, equal, a_kind, b_kind, blocks, *a, *b, values, scales)
    if (states != 4 || !a->matrix)
        return KINDS(!a->matrix ? PRODUCT : a->tip ? TIP : PARTIALS, b->tip ? TIP : PARTIALS, a, b);
    if (a->tip && b->tip) return KINDS(TIP, TIP, a, b);
    if (a->tip || b->tip) return KINDS(TIP, PARTIALS, (a->tip ? a : b), (a->tip ? b : a));
    return KINDS(PARTIALS, PARTIALS, a, b);
#undef KINDS
}

static int combine(const cw_model *model, ptrdiff_t blocks, const cw_subtree *a, const cw_subtree *b, void *values,
                   void *scales) {
    if (model->states == 4 && model->equal_input && model->rates == 1)
        return combine_kinds(4, 1, 1, blocks, a, b, values, scales);
#define CALL(states, equal) combine_kinds(states, model->rates, equal, blocks, a, b, values, scales)
    return FOR_MODEL(model, CALL);
#undef CALL
}
