/* The two vector loops of a fully ambiguous step. Matrix rows are padded to a multiple of LANES.
 * Every sum keeps its order, so the variant that the loader picks for the CPU changes speed only. */
#define LANES 8

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define FOR_EACH_CPU __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_CPU
#endif

/* out[j] = sum over i of vector[i] * matrix[i][j] */
FOR_EACH_CPU static void vector_times_matrix(
    const double *__restrict vector, const double *__restrict matrix, double *__restrict out,
    ptrdiff_t rows, ptrdiff_t stride)
{
    for (ptrdiff_t block = 0; block < stride; block += LANES) {
        double sums[LANES] = {0};
        const double *cells = matrix + block;
        for (ptrdiff_t i = 0; i < rows; i++, cells += stride)
            for (int j = 0; j < LANES; j++) sums[j] += vector[i] * cells[j];
        for (int j = 0; j < LANES; j++) out[block + j] = sums[j];
    }
}

/* matrix[i][j] += left[i] * right[j] */
FOR_EACH_CPU static void add_outer_product(
    const double *__restrict left, const double *__restrict right, double *__restrict matrix,
    ptrdiff_t rows, ptrdiff_t stride)
{
    for (ptrdiff_t block = 0; block < stride; block += LANES) {
        double *cells = matrix + block;
        for (ptrdiff_t i = 0; i < rows; i++, cells += stride)
            for (int j = 0; j < LANES; j++) cells[j] += left[i] * right[block + j];
    }
}
