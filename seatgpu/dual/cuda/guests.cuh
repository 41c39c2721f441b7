// The Q subproblem: each table takes its best guests, whoever else wants them.
//
// A table keeps a shortlist from one iteration to the next. Its thread scores those on it, all threads look
// for guests who beat its weakest, and its thread takes in those few. Tables share a warp, so the short
// serial parts of all of them cost as much as one.

enum Way : unsigned char {
    NOBODY,        // the table has no seat
    TOP_K,         // it is full, with a fixed number of guests
    ALL_WHO_GAIN,  // it may hold anyone or everyone
    BEST_PREFIX,   // any table: the best guests by score for each seat
    KNAPSACK,      // a small table, for guests who differ in size: a ranking for each size
};

struct Shortlist {
    short* guests;  // -1 for an empty place
    float* values;
};

DEVICE Shortlist shortlist_of(const Run& s, int k) {
    return {s.shortlist + k * s.x.slots, s.values + k * s.x.slots};
}

DEVICE Way way_of(const Run& s, int k) {
    int slots = s.slots[k];
    if (slots == 0) return NOBODY;
    if (s.sized && s.most[k] <= EXACT_SEATS) return KNAPSACK;
    if (!s.sized && s.least[k] == slots && s.taken[k] == slots && slots < 64) return TOP_K;
    return slots == s.n && s.least[k] == 0 && s.crowding == 0 ? ALL_WHO_GAIN : BEST_PREFIX;
}

// Of the guests of size z, only the best ⌊seats/z⌋ can be chosen. Their rankings lie one after another.
DEVICE void clear_shortlists(const Run& s) {
    EACH(k, s.m) {
        s.listed[k] = s.taken[k] = 0;
        for (int place = 0; place < s.x.slots; place++) shortlist_of(s, k).guests[place] = -1;
        if (way_of(s, k) != KNAPSACK) continue;
        unsigned char* first = s.first + k * s.x.sizes;
        first[1] = 0;
        for (int size = 1; size + 1 < s.x.sizes; size++) {
            int count = 0;
            for (int i = 0; i < s.n && (count + 1) * size <= s.most[k]; i++) count += s.size[i] == size;
            first[size + 1] = first[size] + count;
        }
    }
}

// An entry of P, and for a ranking by seats its share for each.
DEVICE float score_guest(const Run& s, int k, int i, Way way) {
    int c = s.cell(k, i);
    float sigma = s.sigma[s.augmented() ? c : i];
    float bonus = s.table[i] == k ? sigma : s.augmented() ? 0 - sigma : 0.0f;
    float score = s.pull_t[c] - s.multiplier[c] + bonus - s.price[i];
    return way == BEST_PREFIX && s.sized ? score / s.size[i] : score;
}

DEVICE void set_chosen(const Run& s, int k, int i, unsigned char bits) {
    if (i < 0) return;
    bool was = s.in_q(k, i), is = bits & CHOSEN;
    s.chosen[s.cell(k, i)] = bits;
    if (was == is) return;
    atomicAdd(s.copies + i, is ? 1 : -1);
    note_change(s, Q_CHANGES, i, is ? NO_TABLE : k, is ? k : NO_TABLE);
}

// Put a guest at a place, and move them up past those with lower scores.
DEVICE void insert(Shortlist list, int first, int place, int guest, float value, bool ties_by_number) {
    for (; place > first; place--) {
        float before = list.values[place - 1];
        if (!(before < value || (ties_by_number && before == value && list.guests[place - 1] > guest))) break;
        list.values[place] = before;
        list.guests[place] = list.guests[place - 1];
    }
    list.values[place] = value;
    list.guests[place] = guest;
}

DEVICE int weakest(Shortlist list, int count) {
    int place = 0;
    float floor = list.values[0];
    for (int other = 1; other < count; other++)
        if (list.values[other] < floor) floor = list.values[other], place = other;
    return place;
}

DEVICE void score_shortlist(const Run& s, int k) {
    Way way = way_of(s, k);
    Shortlist list = shortlist_of(s, k);
    s.way[k] = way;
    if (way == KNAPSACK) {
        const unsigned char* first = s.first + k * s.x.sizes;
        for (int size = 1; size + 1 < s.x.sizes; size++)
            for (int place = first[size]; place < first[size + 1]; place++) {
                int guest = list.guests[place];
                insert(list, first[size], place, guest, guest < 0 ? NEVER : score_guest(s, k, guest, way), false);
            }
    } else if (way == TOP_K) {
        for (int place = 0; place < s.listed[k]; place++)
            list.values[place] = score_guest(s, k, list.guests[place], way);
        s.floor[k] = list.values[weakest(list, s.listed[k])];
    } else if (way == BEST_PREFIX) {
        for (int place = 0; place < s.listed[k]; place++)
            insert(list, 0, place, list.guests[place], score_guest(s, k, list.guests[place], way), true);
        s.floor[k] = s.listed[k] == s.slots[k] ? list.values[s.listed[k] - 1] : NEVER;
    }
}

// The place of the last in guest i's ranking, or -1 if the table cannot take their size.
DEVICE int last_of_size(const Run& s, int k, int i) {
    if (s.size[i] > s.most[k]) return -1;
    return s.first[k * s.x.sizes + int(s.size[i]) + 1] - 1;
}

DEVICE bool challenges(const Run& s, int k, int i) {
    Way way = Way(s.way[k]);
    if (way == NOBODY || s.chosen[s.cell(k, i)] & LISTED) return false;
    float score = score_guest(s, k, i, way);
    if (way == ALL_WHO_GAIN) return (score > 0) != s.in_q(k, i);
    if (way != KNAPSACK) return score > s.floor[k];
    int last = last_of_size(s, k, i);
    return last >= 0 && score > shortlist_of(s, k).values[last];
}

// Whoever still beats the weakest takes that one's place.
DEVICE void admit(const Run& s, int k, int i, Way way) {
    if (way == ALL_WHO_GAIN) return set_chosen(s, k, i, s.in_q(k, i) ? 0 : CHOSEN);
    Shortlist list = shortlist_of(s, k);
    float score = score_guest(s, k, i, way);
    if (way == BEST_PREFIX && s.listed[k] < s.slots[k]) return insert(list, 0, s.listed[k]++, i, score, true);
    int place = way == KNAPSACK ? last_of_size(s, k, i) : way == TOP_K ? weakest(list, s.listed[k]) : s.listed[k] - 1;
    bool wins_tie = way == BEST_PREFIX && score == list.values[place] && i < list.guests[place];
    if (!(score > list.values[place] || wins_tie)) return;
    set_chosen(s, k, list.guests[place], 0);
    int first = way == KNAPSACK ? s.first[k * s.x.sizes + int(s.size[i])] : way == TOP_K ? place : 0;
    insert(list, first, place, i, score, way == BEST_PREFIX);
}

// The length of the best prefix whose load fits. Short of the least load, a fuller table is better.
DEVICE int best_prefix(const Run& s, int k) {
    Shortlist list = shortlist_of(s, k);
    double best_fill = -s.least[k], best = 0, total = 0, seats = 0, usual_load = s.facts->usual_load;
    int length = 0;
    for (int place = 0; place < s.listed[k]; place++) {
        float size = s.size[list.guests[place]];
        total += list.values[place] * size;
        seats += size;
        if (seats > s.most[k]) break;
        double fill = seats < s.least[k] ? seats - s.least[k] : 0.0;
        double value = total + s.crowding * seats * (seats - 2 * usual_load);
        if (fill > best_fill || (fill == best_fill && value > best)) best_fill = fill, best = value, length = place + 1;
    }
    return length;
}

// A dynamic program over how many to take of each size. Returns the load of the best choice.
DEVICE int best_load(const Run& s, int k) {
    const unsigned char* first = s.first + k * s.x.sizes;
    double* totals = s.totals + k * s.x.loads;
    int seats = int(s.most[k]), choice = 0;
    for (int filled = 0; filled <= seats; filled++) totals[filled] = filled ? NEVER : 0.0f;
    for (int size = 1; size + 1 < s.x.sizes; size++) {
        const float* values = shortlist_of(s, k).values + first[size];
        int ranked = first[size + 1] - first[size];
        for (int filled = ranked ? seats : -1; filled >= 0; filled--) {
            double top = totals[filled], total = 0;
            int taken = 0;
            for (int count = 1; count <= ranked && count * size <= filled; count++) {
                total += values[count - 1];
                double option = totals[filled - count * size] + total;
                if (option > top) top = option, taken = count;
            }
            totals[filled] = top;
            s.counts[(k * s.x.sizes + size) * s.x.loads + filled] = taken;
        }
    }
    double best = NEVER, usual_load = s.facts->usual_load;
    for (int filled = 0; filled <= seats; filled++) {
        double total = totals[filled] + double(s.crowding) * filled * (filled - 2 * usual_load);
        if (total > best || (choice < s.least[k] && total > NEVER)) best = total, choice = filled;
    }
    return choice;
}

DEVICE void take(const Run& s, int k, int first, int end, int count) {
    for (int place = first; place < end; place++)
        set_chosen(s, k, shortlist_of(s, k).guests[place], place - first < count ? LISTED | CHOSEN : LISTED);
}

DEVICE void choose_from_shortlist(const Run& s, int k, Way way) {
    if (way == KNAPSACK) {
        const unsigned char* first = s.first + k * s.x.sizes;
        for (int size = s.x.sizes - 2, left = best_load(s, k); size > 0; size--) {
            int count = first[size + 1] > first[size] ? s.counts[(k * s.x.sizes + size) * s.x.loads + left] : 0;
            take(s, k, first[size], first[size + 1], count);
            left -= count * size;
        }
    } else if (way == TOP_K || way == BEST_PREFIX) {
        if (way == BEST_PREFIX) s.taken[k] = best_prefix(s, k);
        take(s, k, 0, s.listed[k], s.taken[k]);
    }
}

DEVICE void choose_guests(const Run& s) {
    EACH(k, s.m) score_shortlist(s, k);
    __syncthreads();
    EACH(i, s.n)
        for (int k = 0; k < s.m; k++)
            if (challenges(s, k, i)) atomicOr(s.challengers + (k * s.x.words + i / 32), 1u << i % 32);
    __syncthreads();
    EACH(k, s.m) {
        Way way = Way(s.way[k]);
        unsigned* words = s.challengers + k * s.x.words;
        // One loop over all words, so that the tables of a warp take their next challengers together.
        for (int word = 0; word < s.x.words;) {
            if (unsigned bits = words[word]) {
                admit(s, k, 32 * word + __ffs(bits) - 1, way);
                words[word] = bits & (bits - 1);
            }
            while (word < s.x.words && !words[word]) word++;
        }
        choose_from_shortlist(s, k, way);
    }
    __syncthreads();
}
