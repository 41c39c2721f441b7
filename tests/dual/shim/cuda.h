// What the kernel's source needs of CUDA, for a host compiler. `launch.cpp` runs its threads as fibres.

#define __device__
#define __global__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(threads, blocks)
#define __shared__

struct Index {
    int x;
};
struct alignas(16) float4 {
    float x, y, z, w;
};
extern Index threadIdx, blockIdx, blockDim;
extern "C" unsigned long long* shared_memory;

// The kernel declares `extern __shared__ T shared[]`; the build points that at `shared_memory`.
void meet(int barrier);
#define __syncthreads() meet(__COUNTER__)

// One fibre runs at a time, so plain operations are atomic.
template <class T> __forceinline__ T atomicAdd(T* place, T value) {
    T old = *place;
    *place = old + value;
    return old;
}
template <class T> __forceinline__ void atomicOr(T* place, T value) { *place |= value; }
template <class T> __forceinline__ void atomicMax(T* place, T value) { *place = value > *place ? value : *place; }
template <class T> __forceinline__ T __ldg(const T* place) { return *place; }

#define __ffs __builtin_ffs
#define __int_as_float(bits) __builtin_bit_cast(float, bits)
#define __float_as_uint(value) __builtin_bit_cast(unsigned, value)
