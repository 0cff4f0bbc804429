// One thread for each arc or node. `starts` and `arcs` list the arcs that leave, or enter, each node.

KERNEL drop(int m, const int* tails, const int* heads, const double* potentials, double* out) {
    int arc = thread_number();
    if (arc < m) out[arc] = potentials[tails[arc]] - potentials[heads[arc]];
}

KERNEL capped_flow(int m, const int* tails, const int* heads, const double* log_kernel,
                   const double* log_u, const double* log_v, const double* capacity, double* out) {
    int arc = thread_number();
    if (arc >= m) return;
    double power = log_kernel[arc] + log_u[tails[arc]] + log_v[heads[arc]];
    out[arc] = fmin(exp(fmin(power, 300.0)), capacity[arc]);
}

__device__ double gather(int node, const int* starts, const int* arcs, const double* values) {
    double total = 0;
    for (int k = starts[node]; k < starts[node + 1]; k++) total += values[arcs[k]];
    return total;
}

KERNEL sums(int n, const int* starts, const int* arcs, const double* values, double* out) {
    int node = thread_number();
    if (node < n) out[node] = gather(node, starts, arcs, values);
}

KERNEL divergence(int n, const int* out_starts, const int* out_arcs, const int* in_starts,
                  const int* in_arcs, const double* flow, double* out) {
    int node = thread_number();
    if (node >= n) return;
    out[node] = gather(node, out_starts, out_arcs, flow) - gather(node, in_starts, in_arcs, flow);
}

__device__ double log_add(double a, double b) {
    double top = fmax(a, b);
    return top == -INF ? top : top + log1p(exp(-fabs(a - b)));
}

// A whole step of Flow-Sinkhorn: both log-sum-exps of a node, its imbalance, and its new log-scaling.
KERNEL balance(int n, const int* out_starts, const int* out_arcs, const int* in_starts,
               const int* in_arcs, const int* tails, const int* heads, const double* log_kernel,
               const double* supply, const double* log_scaling, double* moved, double* imbalance) {
    int node = thread_number();
    if (node >= n) return;
    LogSum leaving, entering;
    for (int k = out_starts[node]; k < out_starts[node + 1]; k++)
        leaving.add(log_kernel[out_arcs[k]] + (log_scaling[node] - log_scaling[heads[out_arcs[k]]]));
    for (int k = in_starts[node]; k < in_starts[node + 1]; k++)
        entering.add(log_kernel[in_arcs[k]] + (log_scaling[tails[in_arcs[k]]] - log_scaling[node]));
    double out = leaving.value(), in = entering.value(), own = supply[node];
    imbalance[node] = fabs(exp(fmin(out, 300.0)) - exp(fmin(in, 300.0)) - own);
    double move = (in - out) / 4;
    if (own != 0) {
        double half = log(fabs(own) / 2), larger = log_add(half, log_add(2 * half, out + in) / 2);
        move = (own > 0 ? larger - out : in - larger) / 2;
    }
    moved[node] = log_scaling[node] + (fabs(move) < INF ? move : 0);
}

// OFT-Sinkhorn's eq. 9 with its clamp: the row and column sums to scale to next.
KERNEL throughput(int n, const double* out, const double* in, const double* log_u,
                  const double* log_v, const double* supply, const double* most_out, double virtual_flow,
                  double* rows, double* columns) {
    int node = thread_number();
    if (node >= n) return;
    double s = supply[node], d = virtual_flow;
    double product = (out[node] + d) * (in[node] + d) * exp(fmin(-log_u[node] - log_v[node], 100.0));
    double larger = fabs(s) / 2 + sqrt(product + s * s / 4), smaller = product / larger;
    rows[node] = fmin(s >= 0 ? larger : smaller, most_out[node] + d);
    columns[node] = fmin(s >= 0 ? smaller : larger, most_out[node] - s + d);
}

// The weighted Laplacian times x. Summing differences keeps the digits that a large x would cost.
KERNEL laplacian(int n, const int* out_starts, const int* out_arcs, const int* in_starts,
                 const int* in_arcs, const int* tails, const int* heads, const double* weights,
                 const double* leak, const double* x, double* out) {
    int node = thread_number();
    if (node >= n) return;
    double total = leak[node] * x[node];
    for (int k = out_starts[node]; k < out_starts[node + 1]; k++)
        total += weights[out_arcs[k]] * (x[node] - x[heads[out_arcs[k]]]);
    for (int k = in_starts[node]; k < in_starts[node + 1]; k++)
        total += weights[in_arcs[k]] * (x[node] - x[tails[in_arcs[k]]]);
    out[node] = total;
}
