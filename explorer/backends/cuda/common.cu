// Put before each of the other files. `real` is the precision of exponentials and stored kernels.
// Everything else is double: a log-scaling is a large number whose small differences matter.
#ifdef SINGLE
typedef float real;
#else
typedef double real;
#endif

#define INF (__longlong_as_double(0x7ff0000000000000LL))
#define KERNEL extern "C" __global__ void

__device__ inline int thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

// A running log-sum-exp, which needs no earlier pass to find the largest term.
struct LogSum {
    double top, sum;

    __device__ LogSum() : top(-INF), sum(0) {}

    __device__ void add(double term) {
        if (term > top) {
            sum = sum * exp((real)(top - term)) + 1;
            top = term;
        } else if (term > top - 40) {
            sum += exp((real)(term - top));
        }
    }

    __device__ double value() const { return top + log(sum); }
};
