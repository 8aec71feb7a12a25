/* One build of the kernel. CW_NAME, CW_BYTES (of a vector) and CW_REAL_SIZE come from meson.build. */
#include "kernel.h"
#include "vector.h"

#include "pruning.h"

#include "curve.h"
#include "fitch.h"

const cw_kernel CW_NAME = {LANES, CW_REAL_SIZE, transition, combine, curve, height, slopes, fitch, fitch_cost};
