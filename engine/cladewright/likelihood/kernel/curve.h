/* The likelihood as a function of one edge's length t. For each pattern it is
 *
 *     term_0 + sum_k term_k expm1(decay_k t),
 *
 * where term_0 is the likelihood at t = 0. That is a sum of positive numbers, so float32 stays exact on short
 * edges, where a sum of plain exponentials would cancel. */

INLINE double curve_of(const cw_model *model, int states, int equal, ptrdiff_t blocks, const cw_subtree a,
                       const cw_subtree b, const uint32_t *shared, const vec *weights, vec *terms) {
    const int rates = model->rates, decays = cw_decays(model);
    /* The terms leave out the weight of a rate category, which the sum of logarithms gets at the end. */
    const real invariable = (real)(model->invariable * rates / (1 - model->invariable));
    real frequencies[CW_MAX_STATES], basis[CW_MAX_MATRIX_STATES * CW_MAX_MATRIX_STATES];
    for (int i = 0; i < states; i++) frequencies[i] = (real)model->frequencies[i];
    for (int i = 0; !equal && i < (states - 1) * states; i++) basis[i] = (real)model->basis[i];

    const int scaled = a.scales || b.scales;
    doubles scaling = {0};
    for (ptrdiff_t block = 0; block < blocks; block++, terms += 1 + decays) {
        const masks a_sets = tip_block(a.tip != NULL, a.tip, block), b_sets = tip_block(b.tip != NULL, b.tip, block);
        vec at_zero = all(0), common = all(0), *term = terms + 1, x[CW_MAX_STATES], y[CW_MAX_STATES];
        if (invariable > 0) {
            expand(states, tip_block(1, shared, block), x);
            at_zero = invariable * dot(states, frequencies, x);
        }
        if (scaled) {
            /* All rates go to the scale of the largest. What underflows there did not matter. */
            common = scales_of(&a, &b, block * rates);
            for (int rate = 1; rate < rates; rate++) common = lesser(common, scales_of(&a, &b, block * rates + rate));
            common = choose((bits)(at_zero > 0), all(0), common);
            scaling = accumulate(scaling, weights[block] * common);
        }
        for (int rate = 0; rate < rates; rate++) {
            vec both[CW_MAX_STATES];
            load(states, rates, a.tip != NULL, a_sets, &a, block, rate, x);
            load(states, rates, b.tip != NULL, b_sets, &b, block, rate, y);
            if (scaled) {
                const vec factor = power_of_two(common - scales_of(&a, &b, block * rates + rate));
                for (int i = 0; i < states; i++) x[i] *= factor;
            }
            for (int i = 0; i < states; i++) both[i] = x[i] * y[i];
            const vec unchanged = dot(states, frequencies, both);
            at_zero += unchanged;
            if (equal) *term++ = unchanged - dot(states, frequencies, x) * dot(states, frequencies, y);
            for (int k = 0; !equal && k < states - 1; k++)
                *term++ = dot(states, basis + k * states, x) * dot(states, basis + k * states, y);
        }
        terms[0] = at_zero;
    }
    return -LN2 * total(scaling);
}

static double curve(const cw_model *model, ptrdiff_t blocks, const cw_subtree *a, const cw_subtree *b,
                    const uint32_t *shared, const void *weights, void *terms) {
#define CALL(states, equal) curve_of(model, states, equal, blocks, *a, *b, shared, weights, terms)
    return FOR_MODEL(model, CALL);
#undef CALL
}

/* The counts of decays of JC, JC+G4 and GTR+G4 get unrolled loops. */
#define FOR_DECAYS(count, call) \
    ((count) == 1 ? call(1) : (count) == 4 ? call(4) : (count) == 12 ? call(12) : call(count))

INLINE double height_of(int decays, ptrdiff_t blocks, const vec *terms, const vec *weights, const real *changes) {
    doubles logs = {0}, exponents = {0};
    int impossible = 0;
    for (ptrdiff_t block = 0; block < blocks; block++, terms += 1 + decays) {
        const vec likelihood = terms[0] + dot(decays, changes, terms + 1);
        vec exponent;
        impossible |= any_below(likelihood, CW_REAL_SIZE == 4 ? (real)0x1p-126 : (real)0x1p-1022);
        logs = accumulate(logs, weights[block] * log_parts(likelihood, &exponent));
        exponents = accumulate(exponents, weights[block] * exponent);
    }
    return impossible ? -__builtin_inf() : total(logs + LN2 * exponents);
}

static double height(const cw_model *model, ptrdiff_t blocks, const void *terms, const void *weights, double length) {
    double exact[CW_MAX_DECAYS];
    real changes[CW_MAX_DECAYS];
    decay_all(model, length, exact);
    for (int k = 0; k < cw_decays(model); k++) changes[k] = (real)exact[k];
#define CALL(decays) height_of(decays, blocks, terms, weights, changes)
    return FOR_DECAYS(cw_decays(model), CALL);
#undef CALL
}

INLINE void slopes_of(int decays, ptrdiff_t blocks, const vec *terms, const vec *weights,
                      real factors[3][CW_MAX_DECAYS], double *slopes) {
    vec first = all(0), second = all(0);
    for (ptrdiff_t block = 0; block < blocks; block++, terms += 1 + decays) {
        const vec inverse = 1 / (terms[0] + dot(decays, factors[0], terms + 1));
        const vec slope = dot(decays, factors[1], terms + 1) * inverse;
        first += weights[block] * slope;
        second += weights[block] * (dot(decays, factors[2], terms + 1) * inverse - slope * slope);
    }
    slopes[0] = total(accumulate((doubles){0}, first));
    slopes[1] = total(accumulate((doubles){0}, second));
}

static void slopes(const cw_model *model, ptrdiff_t blocks, const void *terms, const void *weights, double length,
                   double *result) {
    double changes[CW_MAX_DECAYS];
    real factors[3][CW_MAX_DECAYS];
    decay_all(model, length, changes);
    for (int k = 0; k < cw_decays(model); k++) {
        const double slope = model->decays[k] * (1 + changes[k]);
        factors[0][k] = (real)changes[k];
        factors[1][k] = (real)slope;
        factors[2][k] = (real)(slope * model->decays[k]);
    }
#define CALL(decays) slopes_of(decays, blocks, terms, weights, factors, result)
    FOR_DECAYS(cw_decays(model), CALL);
#undef CALL
}
