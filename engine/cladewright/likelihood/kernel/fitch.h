/* Fitch's rule on bit-sliced state sets: bit s of a state's words says whether site s allows that state. */

enum { SET_VECTORS = CW_SET_WORDS / DOUBLE_LANES };

/* Where a state's words stand, for the vector at `place` among those of all chunks. */
INLINE ptrdiff_t set_index(int states, ptrdiff_t place, int state) {
    return (place / SET_VECTORS * states + state) * SET_VECTORS + place % SET_VECTORS;
}

/* The states that both allow, or where there are none, those that either does. */
INLINE void join_pair(int states, const double_bits *a, const double_bits *b, ptrdiff_t place, double_bits *joined) {
    double_bits agreed = {0};
    for (int i = 0; i < states; i++) agreed |= a[set_index(states, place, i)] & b[set_index(states, place, i)];
    for (int i = 0; i < states; i++) {
        const double_bits x = a[set_index(states, place, i)], y = b[set_index(states, place, i)];
        joined[i] = (x & y) | (~agreed & (x | y));
    }
}

/* The states that the fewest sets lack, counting up to three. The order of the sets does not matter. */
INLINE void join_many(int states, const uint64_t *const *sets, int count, ptrdiff_t place, double_bits *joined) {
    double_bits lacking[3][CW_MAX_STATES], settled = {0};
    for (int i = 0; i < states; i++) {
        double_bits one = {0}, two = {0}, three = {0};
        joined[i] = one;
        for (int k = 0; k < count; k++) {
            const double_bits lacks = ~((const double_bits *)sets[k])[set_index(states, place, i)];
            three |= two & lacks, two |= one & lacks, one |= lacks, joined[i] |= ~lacks;
        }
        lacking[0][i] = one, lacking[1][i] = two, lacking[2][i] = three;
    }
    for (int level = 0; level < 3; level++) {
        double_bits found = {0};
        for (int i = 0; i < states; i++) found |= ~lacking[level][i];
        for (int i = 0; i < states; i++) joined[i] &= ~(found & ~settled & lacking[level][i]);
        settled |= found;
    }
}

INLINE void fitch_of(int states, ptrdiff_t chunks, const uint64_t *const *sets, int count, double_bits *result) {
    for (ptrdiff_t place = 0; place < chunks * SET_VECTORS; place++) {
        double_bits joined[CW_MAX_STATES];
        const double_bits *first = (const double_bits *)sets[0], *last = (const double_bits *)sets[count - 1];
        if (count <= 2) join_pair(states, first, last, place, joined);
        else join_many(states, sets, count, place, joined);
        for (int i = 0; i < states; i++) result[set_index(states, place, i)] = joined[i];
    }
}

static void fitch(int states, ptrdiff_t chunks, const uint64_t *const *sets, int count, uint64_t *joined) {
    if (states == 4) fitch_of(4, chunks, sets, count, (double_bits *)joined);
    else fitch_of(states, chunks, sets, count, (double_bits *)joined);
}

INLINE int64_t fitch_cost_of(int states, ptrdiff_t chunks, const double_bits *a, const double_bits *b,
                             const double_bits *added) {
    int64_t cost = 0;
    for (ptrdiff_t place = 0; place < chunks * SET_VECTORS; place++) {
        double_bits joined[CW_MAX_STATES], agreed = {0};
        join_pair(states, a, b, place, joined);
        for (int i = 0; i < states; i++) agreed |= joined[i] & added[set_index(states, place, i)];
        for (int lane = 0; lane < DOUBLE_LANES; lane++) cost += __builtin_popcountll(~agreed[lane]);
    }
    return cost;
}

static int64_t fitch_cost(int states, ptrdiff_t chunks, const uint64_t *a, const uint64_t *b, const uint64_t *added) {
    const double_bits *x = (const double_bits *)a, *y = (const double_bits *)b, *z = (const double_bits *)added;
    return states == 4 ? fitch_cost_of(4, chunks, x, y, z) : fitch_cost_of(states, chunks, x, y, z);
}
