/* The two vector loops of a fully ambiguous step. Matrix rows are padded to a multiple of LANES.
 * Every sum keeps its order, so the variant that the loader picks for the CPU changes speed only. */
#include <stddef.h>
#include <stdint.h>

#include "cpu.h"

static const int32_t FIRST_TAGS[] = {0, 1, 2, 3};

#if defined(__GNUC__)
#define LANES 4
typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
#define INLINE static inline __attribute__((always_inline))
#else
#define LANES 1
typedef double lanes;
#define INLINE static __forceinline
#endif

#define WIDEST 6 /* vectors that a block of columns keeps in registers */

/* Runs BLOCK(column, vectors) over a row. `vectors` is a literal, so that the compiler unrolls over it. */
#define IN_BLOCKS(BLOCK, stride)                                          \
    for (ptrdiff_t column = 0; column < stride; column += WIDEST * LANES) \
        switch ((stride - column) / LANES) {                              \
        case 1: BLOCK(column, 1); break;                                  \
        case 2: BLOCK(column, 2); break;                                  \
        case 3: BLOCK(column, 3); break;                                  \
        case 4: BLOCK(column, 4); break;                                  \
        case 5: BLOCK(column, 5); break;                                  \
        default: BLOCK(column, WIDEST);                                   \
        }

INLINE void multiply_block(
    const double *vector, const double *cells, double *out, ptrdiff_t rows, ptrdiff_t stride, int vectors)
{
    lanes sums[WIDEST];
    for (int j = 0; j < vectors; j++) sums[j] = vector[0] * ((const lanes *)cells)[j];
    for (ptrdiff_t i = 1; i < rows; i++)
        for (int j = 0; j < vectors; j++) sums[j] += vector[i] * ((const lanes *)(cells + i * stride))[j];
    for (int j = 0; j < vectors; j++) ((lanes *)out)[j] = sums[j];
}

INLINE void add_block(
    const double *left, const double *right, double *cells, ptrdiff_t rows, ptrdiff_t stride, int vectors)
{
    lanes factors[WIDEST];
    for (int j = 0; j < vectors; j++) factors[j] = ((const lanes *)right)[j];
    for (ptrdiff_t i = 0; i < rows; i++) {
        double factor = left[i];
        for (int j = 0; j < vectors; j++) ((lanes *)(cells + i * stride))[j] += factor * factors[j];
    }
}

/* out[j] = sum over i of vector[i] * matrix[i][j] */
FOR_EACH_CPU static void vector_times_matrix(
    const double *vector, const double *matrix, double *out, ptrdiff_t rows, ptrdiff_t stride)
{
#define MULTIPLY(column, vectors) multiply_block(vector, matrix + column, out + column, rows, stride, vectors)
    IN_BLOCKS(MULTIPLY, stride)
}

/* matrix[i][j] += left[i] * right[j] */
FOR_EACH_CPU static void add_outer_product(
    const double *left, const double *right, double *matrix, ptrdiff_t rows, ptrdiff_t stride)
{
#define ADD(column, vectors) add_block(left, right + column, matrix + column, rows, stride, vectors)
    IN_BLOCKS(ADD, stride)
}
