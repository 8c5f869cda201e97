// A plug-in whose XERBLA throws, as Octave's does. Its BLAS reports bad arguments to a routine that the shim
// takes over, and to one that it does not.
#include <cstdio>
#include <string>

extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*);
void dger_(const int*, const int*, const double*, const double*, const int*, const double*, const int*,
           double*, const int*);

void dgetrf_(const int*, const int*, double*, const int*, int*, int*);

void xerbla_(const char* routine, const int* position, size_t /*length*/) {
  throw std::string(routine, 4).append(":").append(std::to_string(*position));
}

void run(const char* /*scenario*/) {
  const int one = 1, minus_one = -1;
  double x = 1;
#ifdef WITH_LAPACK
  try {
    int unused = 0;
    dgetrf_(&minus_one, &one, &x, &one, &unused, &unused);
  } catch (const std::string& complaint) {
    std::printf("%s,", complaint.c_str());
  }
#endif
  for (const bool is_gemm : {true, false}) {
    try {
      if (is_gemm) dgemm_("N", "N", &one, &one, &minus_one, &x, &x, &one, &x, &one, &x, &x, &one);
      dger_(&one, &minus_one, &x, &x, &one, &x, &one, &x, &one);
    } catch (const std::string& complaint) {
      std::printf("%s,", complaint.c_str());
    }
  }
}
}
