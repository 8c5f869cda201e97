/* The loops that benchmark_wide.py times in C, since a call from Python would take longer than a small
 * product. Each repeats one product `calls` times on one thread, and returns a status. */
#include <awe_blas.h>

#if defined(__x86_64__)
typedef __float128 Quad;
#else
typedef long double Quad;
#endif

/* The arguments of a product, whose C is dense. */
typedef struct {
  int64_t transa, transb, m, n, k, type, lda, ldb;
  const void *a, *b;
} Product;

static aweHandle_t handle(void) {
  static aweHandle_t made;
  if (!made && !aweCreateOn(&made, AWE_BACKEND_CPU, -1)) aweSetNumThreads(made, 1);
  return made;
}

/* Multiplies binary128 matrices that are not transposed. */
int quad_loop(int calls, const Product* x, volatile Quad* c) {
  const Quad *a = x->a, *b = x->b;
  const int64_t m = x->m, n = x->n, k = x->k;
  while (calls-- > 0) {
    for (int64_t j = 0; j < n; ++j) {
      for (int64_t i = 0; i < m; ++i) {
        Quad sum = 0;
        for (int64_t l = 0; l < k; ++l) sum += a[i + l * m] * b[l + j * k];
        c[i + j * m] = sum;
      }
    }
  }
  return 0;
}

/* `one` is 1, in the type that the scalars have for this C. */
int rounded(int calls, const Product* x, void* c, aweType_t type_of_c, const void* one) {
  const Quad zero = 0;
  int status = 0;
  while (status == 0 && calls-- > 0) {
    status = aweGemmFloat(handle(), x->transa, x->transb, x->m, x->n, x->k, one, x->a, x->type, x->lda, x->b,
                          x->type, x->ldb, &zero, c, type_of_c, x->m);
  }
  return status;
}

int partial(int calls, const Product* x, int64_t* words) {
  int status = 0;
  while (status == 0 && calls-- > 0) {
    status = aweGemmPartial(handle(), x->transa, x->transb, x->m, x->n, x->k, x->a, x->type, x->lda, x->b,
                            x->type, x->ldb, words);
  }
  return status;
}
