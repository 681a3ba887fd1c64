// The log of the sum of |x_i - x_j|^-s over a cloud's pairs, for up to MAX_EXPONENTS values of s.
//
// A cloud is cut into tiles of TILE points. A block takes one tile and pairs it with itself and
// with the half of the tiles that follow it round a circle, so that each pair is met once and all
// blocks have the same work. Each block writes its own result, summed in a fixed order.

constexpr int SIDE = 8;  // a block is SIDE x SIDE threads
constexpr int THREADS = SIDE * SIDE;
constexpr int OWN = 4;  // a thread keeps OWN x OWN sums of squares in registers
constexpr int TILE = SIDE * OWN;
constexpr int DEPTH = 24;  // coordinates in shared memory at a time
constexpr int WARP = 32;
constexpr int MAX_EXPONENTS = 4;

template <typename T>
struct Cloud {
    const T* data;
    int n, d;
    long long point_stride, coordinate_stride;
    T low, high;  // the magnitudes that are safe to square

    // Copy part of a tile to shared memory, zeros past the last point. False if any is unsafe.
    __device__ bool stage(T (*shared)[TILE], int tile, int first_coordinate, int depth) const {
        const int column = threadIdx.x % TILE, point = tile * TILE + column;
        bool safe = true;
        for (int k = threadIdx.x / TILE; k < depth; k += THREADS / TILE) {
            const long long at = point * point_stride + (first_coordinate + k) * coordinate_stride;
            const T value = point < n ? data[at] : T(0);
            safe &= value == 0 || (fabs(value) >= low && fabs(value) < high);
            shared[k][column] = value;
        }
        return safe;
    }
};

// Sums of (w / top)^s, where w is an inverse distance and top the largest yet: none overflows.
template <typename T>
struct Sums {
    T s[MAX_EXPONENTS];
    int count;
    T top;
    double relative[MAX_EXPONENTS];

    __device__ void raise_top(T candidate) {
        if (!(candidate > top)) return;
        const T shrink = log2(top / candidate);
#pragma unroll
        for (int e = 0; e < MAX_EXPONENTS; ++e)
            if (e < count && top > 0) relative[e] *= exp2(s[e] * shrink);
        top = candidate;
    }

    // Zeros in w are skipped; w is overwritten.
    __device__ void add(T (&w)[OWN * OWN]) {
        T largest = 0;
#pragma unroll
        for (int p = 0; p < OWN * OWN; ++p) largest = fmax(largest, w[p]);
        if (largest == 0) return;
        raise_top(largest);

        const T inverse_top = 1 / top;
#pragma unroll
        for (int p = 0; p < OWN * OWN; ++p) w[p] = log2(w[p] == top ? T(1) : w[p] * inverse_top);
#pragma unroll
        for (int e = 0; e < MAX_EXPONENTS; ++e) {
            if (e >= count) break;
            T sum = 0;
#pragma unroll
            for (int p = 0; p < OWN * OWN; ++p) sum += exp2(s[e] * w[p]);
            relative[e] += sum;
        }
    }
};

// Every thread gets the combination of all the block's values.
template <typename Combine>
__device__ double reduce_block(double value, Combine combine) {
    __shared__ double of_warp[THREADS / WARP];
    for (int offset = WARP / 2; offset > 0; offset /= 2)
        value = combine(value, __shfl_down_sync(0xffffffffu, value, offset));
    __syncthreads();  // the previous reduction has been read
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    value = of_warp[0];
    for (int warp = 1; warp < THREADS / WARP; ++warp) value = combine(value, of_warp[warp]);
    return value;
}

// Launch THREADS threads in each of clouds * tiles blocks. `out` is (blocks, exponents).
template <typename T>
__global__ void __launch_bounds__(THREADS)
    log_sums(const T* points, long long cloud_stride, long long point_stride,
             long long coordinate_stride, int n, int d, T low, T high, int exponents, double s0,
             double s1, double s2, double s3, double* out) {
    alignas(16) __shared__ T rows[DEPTH][TILE], columns[DEPTH][TILE];

    const int tiles = (n + TILE - 1) / TILE, row_tile = blockIdx.x % tiles;
    const T* data = points + blockIdx.x / tiles * cloud_stride;
    const Cloud<T> cloud{data, n, d, point_stride, coordinate_stride, low, high};
    const int row = threadIdx.x / SIDE * OWN, column = threadIdx.x % SIDE * OWN;
    const double s[MAX_EXPONENTS] = {s0, s1, s2, s3};
    const auto fit = [](double value) { return T(fmin(fmax(value, 1e-30), 1e30)); };
    Sums<T> sums{{fit(s0), fit(s1), fit(s2), fit(s3)}, exponents, 0, {}};
    bool safe = true;

    // Two tiles that face each other across the circle go to the lower one.
    const int last_lag = (tiles - (2 * row_tile >= tiles)) / 2;
    for (int lag = 0; lag <= last_lag; ++lag) {
        const int column_tile = (row_tile + lag) % tiles;
        T pairs[OWN * OWN] = {};
        for (int first = 0; first < d; first += DEPTH) {
            const int depth = d - first < DEPTH ? d - first : DEPTH;
            __syncthreads();  // everyone is done with what was staged before
            if (lag == 0 || d > DEPTH) safe &= cloud.stage(rows, row_tile, first, depth);
            cloud.stage(columns, column_tile, first, depth);
            __syncthreads();
            for (int k = 0; k < depth; ++k) {
#pragma unroll
                for (int p = 0; p < OWN * OWN; ++p) {
                    const T gap = rows[k][row + p / OWN] - columns[k][column + p % OWN];
                    pairs[p] += gap * gap;
                }
            }
        }
#pragma unroll
        for (int p = 0; p < OWN * OWN; ++p) {
            const int i = row_tile * TILE + row + p / OWN;
            const int j = column_tile * TILE + column + p % OWN;
            const bool counts = i < n && j < n && (lag > 0 || i < j) && pairs[p] > 0;
            pairs[p] = counts ? rsqrt(pairs[p]) : T(0);
        }
        sums.add(pairs);
    }

    const auto larger = [](double a, double b) { return fmax(a, b); };
    const auto plus = [](double a, double b) { return a + b; };
    sums.raise_top(T(reduce_block(sums.top, larger)));
    const double poison = safe ? 0.0 : nan("");
#pragma unroll
    for (int e = 0; e < MAX_EXPONENTS; ++e) {
        if (e >= exponents) break;
        const double total = reduce_block(sums.relative[e] + poison, plus);
        if (threadIdx.x == 0)
            out[1LL * blockIdx.x * exponents + e] = s[e] * log(double(sums.top)) + log(total);
    }
}
