/* Conjugate gradients over MPI, with the same bits in every iterate on any number of ranks.
 *
 * Each rank owns a range of rows. The only step that depends on those ranges is the dot product, because each
 * rank would usually round its own part of the sum. Here the ranks add their parts unrounded instead. */
#include <awe_blas.h>
#include <inttypes.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N = 10007, MOST_STEPS = 500 };

static aweHandle_t handle;
static int rank, ranks;

static void check(aweStatus_t status) {
  if (status == AWE_STATUS_SUCCESS) return;
  fprintf(stderr, "%s\n", aweGetLastError());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

/* Returns the correctly rounded dot product of two vectors, of which this rank has `rows` elements. */
static double dot(int rows, const double* x, const double* y) {
  int words = 0;
  check(aweGetPartialWords(AWE_TYPE_F64, AWE_TYPE_F64, &words));
  int64_t partial[words];
  double sum = 0;
  check(aweGemmPartial(handle, AWE_OP_N, AWE_OP_T, 1, 1, rows, x, AWE_TYPE_F64, 1, y, AWE_TYPE_F64, 1,
                       partial));
  MPI_Allreduce(MPI_IN_PLACE, partial, words, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  check(aweRoundPartial(handle, 1, 1, AWE_TYPE_F64, AWE_TYPE_F64, partial, &sum, AWE_TYPE_F64, 1));
  return sum;
}

/* Computes this rank's rows of q = A p, for a tridiagonal A. p[-1] and p[rows] receive the neighbours' ends.
 */
static void apply_matrix(int first, int rows, double* p, double* q) {
  const int before = rank > 0 ? rank - 1 : MPI_PROC_NULL, after = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL;
  MPI_Sendrecv(&p[0], 1, MPI_DOUBLE, before, 0, &p[rows], 1, MPI_DOUBLE, after, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
  MPI_Sendrecv(&p[rows - 1], 1, MPI_DOUBLE, after, 0, &p[-1], 1, MPI_DOUBLE, before, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
  for (int i = 0; i < rows; ++i) q[i] = (2 + 1.0 / (1 + (first + i) % 17)) * p[i] - p[i - 1] - p[i + 1];
}

/* Returns a checksum of every bit of a vector. */
static uint64_t checksum(int first, int rows, const double* x) {
  uint64_t sum = 0;
  for (int i = 0; i < rows; ++i) {
    uint64_t bits = 0;
    memcpy(&bits, &x[i], sizeof bits);
    sum += bits * (2 * (uint64_t)(first + i) + 1);
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  return sum;
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  check(aweCreateOn(&handle, AWE_BACKEND_CPU, -1));
  const int first = N * rank / ranks, rows = N * (rank + 1) / ranks - first;

  static double x[N], r[N], q[N], p_with_ends[N + 2];
  double* const p = p_with_ends + 1;
  for (int i = 0; i < rows; ++i) p[i] = r[i] = 1.0 / (1 + (first + i) % 101);
  double squares = dot(rows, r, r);
  const double enough = 1e-28 * squares;
  for (int step = 1; step <= MOST_STEPS && squares > enough; ++step) {
    apply_matrix(first, rows, p, q);
    const double alpha = squares / dot(rows, p, q), previous = squares;
    for (int i = 0; i < rows; ++i) x[i] += alpha * p[i], r[i] -= alpha * q[i];
    squares = dot(rows, r, r);
    for (int i = 0; i < rows; ++i) p[i] = r[i] + squares / previous * p[i];
    const uint64_t bits = checksum(first, rows, x);
    if (rank == 0) printf("step %d: |r|^2 = %a, checksum of x = %016" PRIx64 "\n", step, squares, bits);
  }

  aweDestroy(handle);
  MPI_Finalize();
  return squares <= enough ? EXIT_SUCCESS : EXIT_FAILURE;
}
