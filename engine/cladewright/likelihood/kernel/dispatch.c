/* Chooses among the builds of path.c at run time. */
#include <string.h>

#include "kernel.h"

#define CHOOSE(name, supported)                                  \
    extern const cw_kernel cw_##name##_4, cw_##name##_8;         \
    if (strcmp(path, #name) == 0 && (supported))                 \
        return real_size == 4 ? &cw_##name##_4 : &cw_##name##_8;

const cw_kernel *cw_find_kernel(const char *path, int real_size) {
    CHOOSE(baseline, 1)
#ifdef __x86_64__
    CHOOSE(avx2, __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    CHOOSE(avx512, __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#endif
    return NULL;
}

#if defined(__x86_64__)
#include <xmmintrin.h>

uint64_t cw_flush_denormals(void) {
    const unsigned mode = _mm_getcsr(), flush_results = 1u << 15, flush_operands = 1u << 6;
    _mm_setcsr(mode | flush_results | flush_operands);
    return mode;
}

void cw_restore_denormals(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__)
uint64_t cw_flush_denormals(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    cw_restore_denormals(mode | 1u << 24);
    return mode;
}

void cw_restore_denormals(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode)); }
#else
uint64_t cw_flush_denormals(void) { return 0; }

void cw_restore_denormals(uint64_t mode) { (void)mode; }
#endif
