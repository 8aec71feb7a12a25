/* Vector types and elementary functions, for the CW_BYTES and CW_REAL_SIZE of one build. */
#include <stdint.h>
#include <string.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define LANES (CW_BYTES / CW_REAL_SIZE)
#define LN2 0.6931471805599453

#if CW_REAL_SIZE == 4
typedef float real;
typedef uint32_t word;
enum { MANTISSA = 23, BIAS = 127, LOG_TERMS = 5 };
#else
typedef double real;
typedef uint64_t word;
enum { MANTISSA = 52, BIAS = 1023, LOG_TERMS = 10 };
#endif

typedef real vec __attribute__((vector_size(CW_BYTES)));
typedef word bits __attribute__((vector_size(CW_BYTES)));
typedef int32_t masks __attribute__((vector_size(LANES * 4)));
typedef double doubles __attribute__((vector_size(CW_BYTES)));
typedef uint64_t double_bits __attribute__((vector_size(CW_BYTES)));
enum { DOUBLE_LANES = CW_BYTES / 8 };

INLINE vec all(real value) { return value - (vec){0}; }

INLINE vec choose(bits where, vec yes, vec no) { return (vec)((where & (bits)yes) | (~where & (bits)no)); }

INLINE vec lesser(vec x, vec y) { return choose((bits)(x < y), x, y); }

INLINE int any_below(vec x, real limit) {
#if CW_BYTES == 64 && CW_REAL_SIZE == 4
    return _mm512_cmp_ps_mask(x, all(limit), _CMP_LT_OQ);
#elif CW_BYTES == 64
    return _mm512_cmp_pd_mask(x, all(limit), _CMP_LT_OQ);
#elif CW_BYTES == 32
    return _mm256_movemask_ps((__m256)(x < limit));
#else
    const double_bits below = (double_bits)(x < limit);
    return (below[0] | below[1]) != 0;
#endif
}

/* Whole numbers below 2^MANTISSA pass between the two types through the low bits of 2^MANTISSA. */
#define SHIFTER all((real)((word)1 << MANTISSA))

INLINE vec to_real(bits whole) { return (vec)(whole | (bits)SHIFTER) - SHIFTER; }

/* Zero if the exponent is too low. */
INLINE vec power_of_two(vec exponent) {
    const vec biased = choose((bits)(exponent > (real)-BIAS), exponent + (real)BIAS, all(0));
    return (vec)((bits)(biased + SHIFTER) << MANTISSA);
}

/* Adds the lanes of x to a float64 sum. */
INLINE doubles accumulate(doubles sum, vec x) {
#if CW_REAL_SIZE == 8
    return sum + x;
#elif CW_BYTES == 64
    return sum + (_mm512_cvtps_pd(_mm512_castps512_ps256(x)) + _mm512_cvtps_pd(_mm512_extractf32x8_ps(x, 1)));
#elif CW_BYTES == 32
    return sum + (_mm256_cvtps_pd(_mm256_castps256_ps128(x)) + _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1)));
#else
    return sum + ((doubles){x[0], x[1]} + (doubles){x[2], x[3]});
#endif
}

INLINE double total(doubles x) {
    double sum = 0;
    for (int lane = 0; lane < DOUBLE_LANES; lane++) sum += x[lane];
    return sum;
}

/* Splits x > 0 into 2^exponent m, with m within a factor of root two of 1, and returns
 * ln m = 2 (s + s^3/3 + s^5/5 + ...) for s = (m - 1)/(m + 1). */
INLINE vec log_parts(vec x, vec *exponent) {
    const bits low = (bits)all((real)0.7071067811865476), shifted = (bits)x + ((bits)all(1) - low);
    *exponent = to_real(shifted >> MANTISSA) - (real)BIAS;
    const vec m = (vec)((shifted & (((word)1 << MANTISSA) - 1)) + low), s = (m - 1) / (m + 1), square = s * s;
    vec series = all((real)(2.0 / (2 * LOG_TERMS - 1)));
#pragma GCC unroll 10
    for (int k = LOG_TERMS - 2; k >= 0; k--) series = series * square + (real)(2.0 / (2 * k + 1));
    return s * series;
}

/* e^x - 1 for x <= 0, as 2^k (e^r - 1) + (2^k - 1) with |r| < 0.35 and a Taylor series. */
INLINE doubles vector_expm1(doubles x) {
    const double_bits tiny = (double_bits)(x < -50.0);
    x = (doubles)((tiny & (double_bits)(-50.0 - (doubles){0})) | (~tiny & (double_bits)x));
    const double rounder = 0x1p52 + 1023;
    const doubles biased = x * (1 / LN2) + rounder, r = x - (biased - rounder) * LN2;
    const doubles power = (doubles)((double_bits)biased << 52), square = r * r;
    doubles odd = {0}, even = {0};
    double factorial = 87178291200.0; /* 14! */
#pragma GCC unroll 7
    for (int k = 14; k > 0; k -= 2) {
        even = even * square + 1 / factorial;
        odd = odd * square + k / factorial;
        factorial /= k > 2 ? k * (k - 1) : 1;
    }
    return power * (odd * r + even * square) + (power - 1);
}
