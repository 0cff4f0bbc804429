// Enough of CUDA for our kernels to run on the host. Blocks run one after another, so a static
// array serves as shared memory. A kernel with barriers gets a real thread for each of a block's.
#include <barrier>
#include <cmath>
#include <cstring>
#include <thread>
#include <vector>
using std::exp;

struct Index { int x; };
static thread_local Index threadIdx, blockIdx;
static Index blockDim;
static std::barrier<>* gate;

#define __global__
#define __device__
#define __shared__ static
#define __syncthreads() gate->arrive_and_wait()

inline double __longlong_as_double(long long bits) {
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

template <class Kernel>
void run(int blocks, int threads, bool has_barriers, Kernel kernel) {
    blockDim.x = threads;
    if (!has_barriers) {
        for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++)
            for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) kernel();
        return;
    }
    std::barrier<> barrier(threads);
    gate = &barrier;
    std::vector<std::jthread> pool;
    for (int thread = 0; thread < threads; thread++)
        pool.emplace_back([=] {
            threadIdx.x = thread;
            for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
                kernel();
                if (blockIdx.x + 1 < blocks) __syncthreads();
            }
        });
}
