/* Doubles side by side in a register. Compilers do not find these minima and maxima by themselves, because of NaN.
   Every x86-64 processor has SSE2; elsewhere there is one lane. */
#if defined(__SSE2__) && defined(__GNUC__)
#include <emmintrin.h>
typedef __m128d Lanes;
#define LANES 2
#define load_lanes _mm_loadu_pd
#define store_lanes _mm_storeu_pd
#define all_lanes _mm_set1_pd
#define lanes_of(first, second, start) _mm_set_pd(second, first)
#define lesser _mm_min_pd
#define greater _mm_max_pd
#define ones_where_at_least(a, b) _mm_and_pd(_mm_cmpge_pd(a, b), _mm_set1_pd(1))
#define ones_where_above(a, b) _mm_and_pd(_mm_cmpgt_pd(a, b), _mm_set1_pd(1))
#define is_any_above(a, b) _mm_movemask_pd(_mm_cmpgt_pd(a, b))
#define sum_of(a) ((a)[0] + (a)[1])
#define least_of(a) _mm_min_sd(a, _mm_unpackhi_pd(a, a))[0]
#define greatest_of(a) _mm_max_sd(a, _mm_unpackhi_pd(a, a))[0]
#else
typedef double Lanes;
#define LANES 1
#define load_lanes(pointer) (*(pointer))
#define store_lanes(pointer, a) (*(pointer) = (a))
#define all_lanes(a) (a)
#define lanes_of(first, second, start) ((start) ? (second) : (first))
#define lesser(a, b) ((a) < (b) ? (a) : (b))
#define greater(a, b) ((a) > (b) ? (a) : (b))
#define ones_where_at_least(a, b) ((double)((a) >= (b)))
#define ones_where_above(a, b) ((double)((a) > (b)))
#define is_any_above(a, b) ((a) > (b))
#define sum_of(a) (a)
#define least_of(a) (a)
#define greatest_of(a) (a)
#endif

/* In place of `void`, for a loop that is also compiled for wider registers. The processor chooses when it is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define Widened __attribute__((target_clones("avx2", "default"))) void
#else
#define Widened void
#endif
