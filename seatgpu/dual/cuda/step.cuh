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

// Add the row of H of each guest who has joined a table, and take off that of each who has left it.
// A warp takes a table, so that its threads loop alike, and each thread takes four guests in one load.
template <class Membership>
DEVICE void follow(const Run& s, float* pull, const unsigned* changed, Membership sits_at) {
    for (int k = threadIdx.x >> 5; k < s.m; k += blockDim.x >> 5)
        for (int i = (threadIdx.x & 31) * 4; i < s.n; i += 128) {
            float4* place = (float4*)(pull + s.cell(k, i));
            float4 sum = *place;
            for (int first = 0; first < s.n; first += 32)
                for (unsigned bits = changed[s.word(k, first)]; bits; bits &= bits - 1) {
                    int j = first + __ffs(bits) - 1;
                    float4 row = __ldg((const float4*)(s.pair + (j * s.x.guests + i)));
                    if (sits_at(k, j)) sum.x += row.x, sum.y += row.y, sum.z += row.z, sum.w += row.w;
                    else sum.x -= row.x, sum.y -= row.y, sum.z -= row.z, sum.w -= row.w;
                }
            *place = sum;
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
    const bool augmented = s.augmented();
    for (int k = 0, c = i, stride = s.x.guests; k < s.m; k++, c += stride) {
        float chosen = float(s.chosen[c] & CHOSEN), gap = float(table == k) - chosen;
        float multiplier = s.multiplier[c] = s.multiplier[c] * keep_lambda - gap * lambda_lr;
        if (augmented) {
            s.sigma[c] = sigma = at_least(s.sigma[c] * keep_sigma + gap * gap * sigma_lr, rate.inflation);
            chosen = chosen * 2 - 1;
        }
        float score = s.pull_q[c] + multiplier + sigma * chosen;
        choice = score > best ? k : choice;
        best = at_least(score, best);
    }
    return choice;
}

// T is copied to `closest` if at most `fewest` guests disagree.
DEVICE Step step(const Run& s, const Rates& rate, int fewest) {
    if (threadIdx.x == 0) *s.disagreement = 0;
    choose_guests(s);
    follow(s, s.pull_q, s.changed_q, [&](int k, int j) { return s.in_q(k, j); });
    EACH(word, s.m * s.x.words) s.changed_t[word] = 0;
    EACH(i, s.n) {
        int disagreement = !s.in_q(s.table[i], i) + (s.copies[i] > 1) * SURPLUS;
        if (disagreement) atomicAdd(s.disagreement, disagreement);
    }
    __syncthreads();
    Step result{*s.disagreement % SURPLUS, *s.disagreement == 0};
    EACH(i, s.n) {
        int before = s.table[i], after = update_and_choose_table(s, i, rate, result);
        if (result.apart <= fewest) s.closest[i] = before;
        if (after == before) continue;
        atomicOr(s.changed_t + s.word(before, i), bit(i));
        atomicOr(s.changed_t + s.word(after, i), bit(i));
        s.table[i] = after;
    }
    __syncthreads();
    follow(s, s.pull_t, s.changed_t, [&](int k, int j) { return s.table[j] == k; });
    EACH(word, s.m * s.x.words) s.changed_q[word] = 0;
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
