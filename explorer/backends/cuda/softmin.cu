// One thread for each row. Costs come from `matrix` if `metric` is negative, and otherwise from the
// points: 0 is the squared distance, 1 the distance, and 2 Wasserstein-Fisher-Rao.

#define TILE 1024
#define RIGHT_ANGLE 1.5707963267948966

__device__ double cost_of(double square, int metric, double softness) {
    if (metric < 2) return metric == 0 ? square : sqrt(square);
    double angle = sqrt(square / softness);
    return angle < RIGHT_ANGLE ? -2 * softness * log(cos(angle)) : INF;
}

__device__ double square_between(const double* x, const double* y, int d) {
    double square = 0;
    for (int k = 0; k < d; k++) square += (x[k] - y[k]) * (x[k] - y[k]);
    return square;
}

// No cost is stored. A block reads the columns a tile at a time into shared memory, so that each is
// fetched once for all of its rows. Threads beyond the last row still help to fetch.
KERNEL softmin_of_points(int n, int m, int d, const double* x, const double* y, int metric,
                         double softness, double reg, const double* log_scaling, double* out) {
    __shared__ double tile[TILE];
    int row = thread_number(), width = d + 1, room = TILE / width;
    LogSum total;
    for (int first = 0; first < m; first += room) {
        int count = m - first < room ? m - first : room;
        for (int k = threadIdx.x; k < count * width; k += blockDim.x) {
            long long column = first + k / width;
            tile[k] = k % width < d ? y[column * d + k % width] : log_scaling[column];
        }
        __syncthreads();
        for (int j = 0; j < count && row < n; j++) {
            double square = square_between(x + (long long)row * d, tile + j * width, d);
            total.add(tile[j * width + d] - cost_of(square, metric, softness) / reg);
        }
        __syncthreads();
    }
    if (row < n) out[row] = total.value();
}

// The matrix is stored by columns, so that neighbouring threads read neighbouring numbers.
KERNEL softmin_of_matrix(int n, int m, const double* matrix, double reg, const double* log_scaling, double* out) {
    int row = thread_number();
    if (row >= n) return;
    LogSum total;
    for (int j = 0; j < m; j++) total.add(log_scaling[j] - matrix[(long long)j * n + row] / reg);
    out[row] = total.value();
}

// For each node of the tree (begin, end, first child), a plane above the potential: its slopes,
// then its height at the centre of the node's box (centre, half-widths).
KERNEL fit_planes(int count, int d, const double* y, const int* nodes, const double* boxes,
                  const double* potential, double* planes) {
    int node = thread_number();
    if (node >= count) return;
    int begin = nodes[3 * node], end = nodes[3 * node + 1], stride = 1 + 2 * ((end - begin) / 64);
    const double* centre = boxes + (long long)node * 2 * d;
    double* plane = planes + (long long)node * (d + 1);
    for (int k = 0; k < d; k++) plane[k] = 0;
    for (int turn = 0; turn < 2 * d - 1; turn++) {
        int k = turn % d;
        double taken = 0, sum_y = 0, sum_yy = 0, sum_p = 0, sum_yp = 0;
        for (long long j = begin; j < end; j += stride) {
            double rest = potential[j] - potential[begin], along = y[j * d + k] - centre[k];
            for (int other = 0; other < d; other++)
                rest -= plane[other] * (y[j * d + other] - y[(long long)begin * d + other]);
            taken += 1, sum_y += along, sum_yy += along * along, sum_p += rest, sum_yp += along * rest;
        }
        double spread = taken * sum_yy - sum_y * sum_y;
        if (spread > 1e-6 * taken * sum_yy) plane[k] += (taken * sum_yp - sum_y * sum_p) / spread;
    }
    plane[d] = -INF;
    for (long long j = begin; j < end; j++) {
        double rest = potential[j];
        for (int k = 0; k < d; k++) rest -= plane[k] * (y[j * d + k] - centre[k]);
        plane[d] = fmax(plane[d], rest);
    }
}

// A lower bound of cost − potential over a box.
__device__ double bound(const double* x, const double* box, const double* plane, int d, int metric,
                        double softness) {
    double exact = 0, nearest = 0, tilt = 0, sway = 0, square = square_between(x, box, d);
    double distance = sqrt(square), angle = distance / sqrt(softness), central = cost_of(square, metric, softness);
    double rate = metric == 1 ? (distance > 0 ? 1 / distance : 0) : angle > 1e-4 ? 2 * tan(angle) / angle : 2;
    for (int k = 0; k < d; k++) {
        double offset = x[k] - box[k], half = box[d + k], outside = fmax(fabs(offset) - half, 0.0);
        double at = fmin(fmax(offset + plane[k] / 2, -half), half);
        exact += (offset - at) * (offset - at) - plane[k] * at;
        nearest += outside * outside;
        tilt += half * fabs(plane[k]);
        sway += half * fabs(rate * offset + plane[k]);
    }
    if (metric == 0) return exact - plane[d];
    double flat = cost_of(nearest, metric, softness) - tilt;
    return (central < INF ? fmax(flat, central - sway) : flat) - plane[d];
}

// The truncated kernel, in three passes over the tree. Pass 0 finds each row's `least`, pass 1
// counts the entries within `width` of it, and pass 2 writes them from `starts` on.
KERNEL search(int n, int pass, int d, const double* x, const double* y, const double* matrix, int metric,
              double softness, const int* nodes, const double* boxes, const double* planes,
              const double* potential, double width, double reg, double* least, long long* starts,
              int* columns, real* values) {
    int row = thread_number();
    if (row >= n) return;
    const double* own = x + (long long)row * d;
    double limit = pass == 0 ? 1e300 : fmin(least[row] + width, 1e300), best = INF;
    long long found = pass == 2 ? starts[row] : 0;
    int stack[100], depth = 1;
    stack[0] = 0;
    while (depth) {
        int node = stack[--depth], child = nodes[3 * node + 2];
        if (child) {
            double lows[2];
            for (int side = 0; side < 2; side++) {
                long long at = child + side;
                lows[side] = bound(own, boxes + at * 2 * d, planes + at * (d + 1), d, metric, softness);
            }
            int first = lows[1] < lows[0];  // The more promising child goes on top.
            if (lows[1 - first] <= limit) stack[depth++] = child + 1 - first;
            if (lows[first] <= limit) stack[depth++] = child + first;
            continue;
        }
        for (long long j = nodes[3 * node]; j < nodes[3 * node + 1]; j++) {
            double cost = metric < 0 ? matrix[j * n + row] : cost_of(square_between(own, y + j * d, d), metric, softness);
            double value = cost - potential[j];
            if (value > limit) continue;
            if (pass == 0) limit = best = value;
            if (pass == 2) columns[found] = (int)j, values[found] = exp((real)((least[row] - value) / reg));
            found++;
        }
    }
    if (pass == 0) least[row] = best;
    if (pass == 1) starts[row + 1] = found;
}

KERNEL truncated_softmin(int n, const long long* starts, const int* columns, const real* values,
                         const double* scalings, const double* least, double reg, double* out) {
    int row = thread_number();
    if (row >= n) return;
    double total = 0;
    for (long long k = starts[row]; k < starts[row + 1]; k++) total += values[k] * scalings[columns[k]];
    out[row] = log(total) - least[row] / reg;
}

// How much `shift` varies within each leaf of the tree.
KERNEL unevenness(int count, const int* nodes, const double* shift, double* out) {
    int node = thread_number();
    if (node >= count) return;
    double low = INF, high = -INF;
    for (int j = nodes[3 * node]; j < nodes[3 * node + 1] && !nodes[3 * node + 2]; j++)
        low = fmin(low, shift[j]), high = fmax(high, shift[j]);
    out[node] = high - low;
}

// One axis of a grid's kernel. `field` has a line of m terms for each of `lines`, and x and y are in
// units of √ε. The result has its new axis first, so that neighbouring threads write neighbouring numbers.
// If `windowed`, an output takes only the terms from its `low` up to its `high`.
KERNEL along_lines(int count, int lines, int m, const double* x, const double* y, int windowed,
                   const int* low, const int* high, const double* field, double* out) {
    int own = thread_number();
    if (own >= count) return;
    const double* line = field + (long long)(own % lines) * m;
    double at = x[own / lines];
    LogSum total;
    for (int j = windowed ? low[own] : 0, end = windowed ? high[own] : m; j < end; j++)
        total.add(line[j] - (at - y[j]) * (at - y[j]));
    out[own] = total.value();
}

// `from` has each output's place in `values`, or −1 for an empty cell.
KERNEL gather(int count, const int* from, const double* values, double* out) {
    int own = thread_number();
    if (own < count) out[own] = from[own] < 0 ? -INF : values[from[own]];
}

KERNEL sparse_product(int n, const long long* starts, const int* columns, const double* values,
                      const double* x, double* out) {
    int row = thread_number();
    if (row >= n) return;
    double total = 0;
    for (long long k = starts[row]; k < starts[row + 1]; k++) total += values[k] * x[columns[k]];
    out[row] = total;
}

// The w for which w + log w = z. Newton's method on log w, from above, where it cannot overshoot.
KERNEL wright_omega(int count, const double* z, double* out) {
    int own = thread_number();
    if (own >= count) return;
    double logarithm = z[own] > 1 ? log(z[own]) : z[own];
    for (int step = 0; step < 8 && z[own] > -40; step++) {
        double w = exp(logarithm);
        logarithm -= (w + logarithm - z[own]) / (w + 1);
    }
    out[own] = z[own] > 1 ? z[own] - logarithm : exp(logarithm);
}
