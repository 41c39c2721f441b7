// One iteration of one restart. `dual/torch/step.py` states the same method in matrix form.
//
//     P = T'H + U − Λ + σ∘T' − π       Q = each table's best guests
//     Λ ← (1 − lambda_decay)·Λ − lambda_lr·(T' − Q)
//     σ ← (1 − sigma_decay)·σ + sigma_lr·(disagreement), halved when T' = Q
//     π ← π + price_lr·(copies of each guest in Q − 1)
//     M = QH + U + Λ + σ∘Q             T = each guest's best table
//
// Few guests change in an iteration, so T'H and QH are updated by rows of H.

DEVICE void choose_guests(const Run& s);
DEVICE void clear_shortlists(const Run& s);

constexpr int SURPLUS = 1 << 16;  // in the count of disagreement, for a guest whom several tables chose

struct Step {
    int apart;  // how many guests' tables in T did not choose them
    bool agreement;
};

// Draw Λ, and seat each guest at the allowed table where it is largest.
DEVICE void start(const Run& s, unsigned key, float inflation) {
    EACH(i, s.n) {
        float best = NEVER;
        for (int k = 0; k < s.m; k++) {
            int c = s.cell(k, i);
            float uniform = float(mix(mix(mix(key) + k) + i) >> 8) / float(1 << 24);
            s.multiplier[c] = (uniform - 0.5f) * LAMBDA_RANGE;
            s.pull_q[c] = s.table_score(k, i);
            s.chosen[c] = 0;
            s.sigma[s.augmented() ? c : i] = inflation;
            if (s.pull_q[c] > NEVER && s.multiplier[c] > best) best = s.multiplier[c], s.table[i] = k;
        }
        s.price[i] = 0;
        s.copies[i] = 0;
    }
    clear_shortlists(s);
    __syncthreads();
    gather_pulls(s, s.table);
    __syncthreads();
}

// A change is a guest, with the table that they leave and the one that they join. Either may be none.
constexpr int NO_TABLE = 1023;

DEVICE void note_change(const Run& s, Counter counter, int guest, int from, int to) {
    s.changes[atomicAdd(s.counters + counter, 1)] = unsigned(guest) << 20 | from << 10 | to;
}

DEVICE void follow_q(const Run& s, int i) {
    for (int place = 0, count = s.counters[Q_CHANGES]; place < count; place++) {
        unsigned change = s.changes[place];
        int from = change >> 10 & NO_TABLE, to = change & NO_TABLE;
        float score = s.pair_score(change >> 20, i);
        s.pull_q[s.cell(from & to, i)] += to == NO_TABLE ? -score : score;
    }
}

DEVICE void follow_t(const Run& s, int i) {
    for (int place = 0, count = s.counters[T_CHANGES]; place < count; place++) {
        unsigned change = s.changes[place];
        float score = s.pair_score(change >> 20, i);
        s.pull_t[s.cell(change >> 10 & NO_TABLE, i)] -= score;
        s.pull_t[s.cell(change & NO_TABLE, i)] += score;
    }
}

// Step guest i's Λ, σ and π, then solve their T subproblem, in one pass over the tables.
DEVICE int update_and_choose_table(const Run& s, int i, const Rates& rate, Step step) {
    float keep_lambda = 1 - rate.lambda_decay;
    float keep_sigma = (1 - rate.sigma_decay) * (step.agreement ? 0.5f : 1.0f);
    float lambda_lr = s.size[i] * rate.lambda_lr, sigma_lr = s.size[i] * rate.sigma_lr;
    s.price[i] += float(s.copies[i] - 1) * (s.size[i] * rate.price_lr);
    int table = s.table[i], choice = 0;
    float sigma = s.sigma[i], best = NEVER;
    if (s.x.scheme == PER_GUEST || s.x.scheme == SCALAR) {
        float slope = s.x.scheme == SCALAR ? float(step.apart) / float(s.n) : float(!s.in_q(table, i));
        s.sigma[i] = sigma = at_least(sigma * keep_sigma + slope * sigma_lr, rate.inflation);
    }
    for (int k = 0; k < s.m; k++) {
        int c = s.cell(k, i);
        float chosen = s.in_q(k, i) ? 1.0f : 0.0f, gap = (table == k ? 1.0f : 0.0f) - chosen;
        float multiplier = s.multiplier[c] = s.multiplier[c] * keep_lambda - gap * lambda_lr;
        if (s.augmented()) {
            s.sigma[c] = sigma = at_least(s.sigma[c] * keep_sigma + gap * gap * sigma_lr, rate.inflation);
            chosen = chosen * 2 - 1;
        }
        float score = s.pull_q[c] + multiplier + sigma * chosen;
        if (score > best) best = score, choice = k;
    }
    return choice;
}

// T is copied to `closest` if at most `fewest` guests disagree.
DEVICE Step step(const Run& s, const Rates& rate, int fewest) {
    if (threadIdx.x < 3) s.counters[threadIdx.x] = 0;
    choose_guests(s);
    EACH(i, s.n) {
        follow_q(s, i);
        int disagreement = !s.in_q(s.table[i], i) + (s.copies[i] > 1) * SURPLUS;
        if (disagreement) atomicAdd(s.counters + DISAGREEMENT, disagreement);
    }
    __syncthreads();
    Step result{s.counters[DISAGREEMENT] % SURPLUS, s.counters[DISAGREEMENT] == 0};
    EACH(i, s.n) {
        int before = s.table[i], after = update_and_choose_table(s, i, rate, result);
        if (result.apart <= fewest) s.closest[i] = before;
        if (after != before) note_change(s, T_CHANGES, i, before, after);
        s.table[i] = after;
    }
    __syncthreads();
    EACH(i, s.n) follow_t(s, i);
    __syncthreads();
    return result;
}

// Add to twice the Lagrangian, the guests in disagreement, the sum of σ and the squares of Λ.
DEVICE void measure(const Run& s, double* sums) {
    double twice = 0, apart = 0, sigmas = 0, squares = 0;
    EACH(i, s.n) {
        for (int k = 0; k < s.m; k++) {
            int c = s.cell(k, i);
            float sigma = s.sigma[s.augmented() ? c : i], multiplier = s.multiplier[c];
            squares += multiplier * multiplier;
            if (s.augmented() || k == 0) sigmas += sigma;
            if (s.in_q(k, i)) twice += s.pull_t[c] - multiplier - s.price[i];
            if (s.in_q(k, i) && s.augmented() && s.table[i] != k) twice -= sigma;
            if (s.table[i] == k) twice += s.table_score(k, i) + multiplier + s.price[i];
            if (s.table[i] == k && !s.in_q(k, i)) twice -= sigma, apart++;
        }
    }
    EACH(k, s.m) {
        double seats = 0;
        for (int i = 0; i < s.n; i++) seats += s.in_q(k, i) ? s.size[i] : 0.0f;
        twice += s.crowding * seats * seats;
    }
    atomicAdd(sums, twice);
    atomicAdd(sums + 1, apart);
    atomicAdd(sums + 2, sigmas);
    atomicAdd(sums + 3, squares);
}
