/* Decodes deflate (RFC 1951) in two halves: from bits to tokens, and from tokens to bytes.
 *
 * In text, nothing foretells whether a byte or a copy comes next, and an inflater loses most of its time to wrong
 * guesses. So neither half branches on that. The first takes one code at each step, whose entry names the table for the
 * next; the second makes a byte by copying it out of its token.
 *
 * It reports no errors. It takes only blocks that every inflater takes, and leaves the others to a library. */
#include "codec/deflate_tokens.h"

#include "base/arithmetic.h"

enum { STORED_BLOCK = 0, FIXED_BLOCK = 2, DYNAMIC_BLOCK = 4, KIND_BITS = 3 }; /* none of which is a last one */
enum { END_SYMBOL = 256, LENGTH_SYMBOLS = 286, DISTANCE_SYMBOLS = 30, HEADER_SYMBOLS = 19, MOST_SYMBOLS = 288 };
enum { LONGEST_CODE = 15, LONGEST_HEADER_CODE = 7, TABLE_BITS = 11 };

/* ---- Bits ---- */

typedef struct bit_reader {
    const uint8_t *next; /* the first byte that `count` does not include */
    const uint8_t *last; /* from which a word can be loaded */
    uint64_t bits;
    unsigned count;
} bit_reader;

PM_INLINE uint64_t word_at(const void *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* Has 56 bits or more at hand. */
PM_INLINE void load_bits(bit_reader *in) {
    in->bits |= word_at(in->next) << in->count;
    in->next += (in->count ^ 63) / 8;
    in->count |= 56;
}

/* Likewise, unless the input is about to end. */
static bool refill(bit_reader *in) {
    bool has_more = in->next <= in->last;
    if (has_more)
        load_bits(in);
    return has_more;
}

PM_INLINE uint32_t take_bits(bit_reader *in, unsigned count) {
    uint64_t taken = in->bits & ((UINT64_C(1) << count) - 1);
    in->bits >>= count;
    in->count -= count;
    return (uint32_t)taken;
}

static bool read_from(bit_reader *in, pm_span input, uint64_t position) {
    if (position / 8 + sizeof in->bits > input.size)
        return false;
    const uint8_t *data = (const uint8_t *)input.data;
    *in = (bit_reader){.next = data + position / 8, .last = data + input.size - sizeof in->bits};
    refill(in);
    take_bits(in, position % 8);
    return true;
}

static uint64_t position_of(const bit_reader *in, pm_span input) {
    return 8 * (uint64_t)((const char *)in->next - input.data) - in->count;
}

/* ---- Codes ---- */

/* The parts of a table's entry. Its value, with the extra bits that follow the code added, is half of a token. */
enum {
    ALL_BITS = 63,                   /* of the code and its extra bits */
    IS_RARE = 1 << 7,                /* the end of the block, a symbol that is not valid, or the start of a long code */
    SIZE_SHIFT = 8,                  /* how many bytes of a token it fills, in three bits */
    DISTANCE_NEXT = 1 << TABLE_BITS, /* the offset of the next table */
    CODE_BITS_SHIFT = 12,            /* in four bits */
    VALUE_SHIFT = 16
};

static uint32_t entry_of(unsigned value, unsigned extra_bits, unsigned halves) {
    return value << VALUE_SHIFT | halves * (unsigned)sizeof(uint16_t) << SIZE_SHIFT | extra_bits;
}

static uint32_t header_entry(unsigned symbol) {
    return entry_of(symbol, 0, 0);
}

static uint32_t length_entry(unsigned symbol) {
    if (symbol < END_SYMBOL)
        return entry_of(symbol, 0, 2);
    if (symbol == END_SYMBOL || symbol >= LENGTH_SYMBOLS)
        return entry_of(symbol, 0, 0) | IS_RARE;
    unsigned rank = symbol - END_SYMBOL - 1;
    unsigned extra = rank < 8 || symbol == LENGTH_SYMBOLS - 1 ? 0 : rank / 4 - 1;
    unsigned length = symbol == LENGTH_SYMBOLS - 1 ? 258 : 3 + (rank < 8 ? rank : (4 + rank % 4) << extra);
    return entry_of(length, extra, 1) | DISTANCE_NEXT;
}

static uint32_t distance_entry(unsigned symbol) {
    unsigned extra = symbol < 4 ? 0 : symbol / 2 - 1;
    return symbol < DISTANCE_SYMBOLS ? entry_of(1 + (symbol < 4 ? symbol : (2 + symbol % 2) << extra), extra, 1)
                                     : IS_RARE;
}

/* The entries in the order of their codes, which are consecutive numbers for each length. */
typedef struct huffman_code {
    uint16_t counts[LONGEST_CODE + 1];
    uint32_t entries[MOST_SYMBOLS];
} huffman_code;

/* Returns false unless the codes use up all patterns of bits. A table of distances may also have one code, or none. */
static bool sort_code(huffman_code *code, const uint8_t *lengths, unsigned count, uint32_t (*entry_for)(unsigned)) {
    memset(code->counts, 0, sizeof code->counts);
    for (unsigned symbol = 0; symbol < count; symbol++)
        code->counts[lengths[symbol]]++;
    unsigned places[LONGEST_CODE + 1];
    unsigned used = 0;
    uint32_t patterns = 0;
    for (unsigned length = 1; length <= LONGEST_CODE; used += code->counts[length++]) {
        places[length] = used;
        patterns += (uint32_t)code->counts[length] << (LONGEST_CODE - length);
    }
    if (patterns != 1 << LONGEST_CODE && !(entry_for == distance_entry && used <= 1 && used == code->counts[1]))
        return false;
    for (unsigned symbol = 0; symbol < count; symbol++)
        if (lengths[symbol] > 0)
            code->entries[places[lengths[symbol]]++] =
                entry_for(symbol) + lengths[symbol] + ((uint32_t)lengths[symbol] << CODE_BITS_SHIFT);
    return true;
}

/* A code's first bit is the lowest of its index, so indices count backwards, and a table for one more bit starts as two
 * copies of the last. */
static void tabulate(const huffman_code *code, unsigned table_bits, uint32_t *table) {
    const uint32_t *entry = code->entries;
    unsigned index = 0;
    table[0] = IS_RARE;
    for (unsigned length = 1, half = 1; length <= table_bits; length++, half *= 2) {
        memcpy(table + half, table, half * sizeof *table);
        for (unsigned i = 0; i < code->counts[length]; i++) {
            table[index] = *entry++;
            unsigned bit = half;
            for (; index & bit; bit /= 2)
                index ^= bit;
            index |= bit;
        }
    }
}

static uint32_t find_entry(const huffman_code *code, uint64_t bits) {
    unsigned passed = 0;
    unsigned rank = 0; /* among the patterns of this length that start with no shorter code */
    for (unsigned length = 1; length <= LONGEST_CODE; length++, bits >>= 1) {
        rank = 2 * rank + (bits & 1);
        if (rank < code->counts[length])
            return code->entries[passed + rank];
        rank -= code->counts[length];
        passed += code->counts[length];
    }
    return IS_RARE;
}

/* ---- A block's header ---- */

typedef struct block_codes {
    huffman_code lengths, distances;
} block_codes;

static bool read_code_lengths(bit_reader *in, const uint32_t *table, uint8_t *lengths, unsigned count) {
    enum { REPEAT = 16, FEW_ZEROS = 17 };
    for (unsigned done = 0; done < count;) {
        if (!refill(in))
            return false;
        uint32_t entry = table[in->bits % (1 << LONGEST_HEADER_CODE)];
        unsigned symbol = entry >> VALUE_SHIFT;
        take_bits(in, entry & ALL_BITS);
        if (symbol < REPEAT) {
            lengths[done++] = (uint8_t)symbol;
            continue;
        }
        unsigned times = symbol == REPEAT      ? 3 + take_bits(in, 2)
                         : symbol == FEW_ZEROS ? 3 + take_bits(in, 3)
                                               : 11 + take_bits(in, 7);
        if (times > count - done || (symbol == REPEAT && done == 0))
            return false;
        memset(lengths + done, symbol == REPEAT ? lengths[done - 1] : 0, times);
        done += times;
    }
    return true;
}

static bool read_dynamic_codes(bit_reader *in, block_codes *codes) {
    static const uint8_t order[HEADER_SYMBOLS] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    unsigned length_count = END_SYMBOL + 1 + take_bits(in, 5);
    unsigned distance_count = 1 + take_bits(in, 5);
    unsigned header_count = 4 + take_bits(in, 4);
    uint8_t lengths[LENGTH_SYMBOLS + DISTANCE_SYMBOLS] = {0};
    for (unsigned i = 0; i < header_count; i++) {
        if (!refill(in))
            return false;
        lengths[order[i]] = (uint8_t)take_bits(in, 3);
    }
    if (length_count > LENGTH_SYMBOLS || distance_count > DISTANCE_SYMBOLS ||
        !sort_code(&codes->lengths, lengths, HEADER_SYMBOLS, header_entry))
        return false;
    uint32_t table[1 << LONGEST_HEADER_CODE];
    tabulate(&codes->lengths, LONGEST_HEADER_CODE, table);
    return read_code_lengths(in, table, lengths, length_count + distance_count) && lengths[END_SYMBOL] > 0 &&
           sort_code(&codes->lengths, lengths, length_count, length_entry) &&
           sort_code(&codes->distances, lengths + length_count, distance_count, distance_entry);
}

static bool make_fixed_codes(block_codes *codes) {
    uint8_t lengths[MOST_SYMBOLS];
    memset(lengths, 5, 32);
    sort_code(&codes->distances, lengths, 32, distance_entry);
    for (unsigned symbol = 0; symbol < MOST_SYMBOLS; symbol++)
        lengths[symbol] = symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : 8;
    return sort_code(&codes->lengths, lengths, MOST_SYMBOLS, length_entry);
}

/* ---- Finding a block ---- */

/* The quick test of the header's own code. `shares` has the patterns that three of its lengths use up. */
PM_INLINE bool has_header_code(const char *data, uint64_t position, const uint8_t *shares) {
    enum { COUNT_AT = 13, LENGTHS_AT = 17 };
    unsigned count = 4 + (word_at(data + position / 8) >> (position % 8 + COUNT_AT) & 15);
    uint64_t lengths = word_at(data + (position + LENGTHS_AT) / 8) >> (position + LENGTHS_AT) % 8;
    lengths &= (UINT64_C(1) << 3 * count) - 1;
    unsigned patterns = 0;
#pragma GCC unroll 7
    for (unsigned shift = 0; shift < 3 * HEADER_SYMBOLS; shift += 9)
        patterns += shares[lengths >> shift & 511];
    return patterns == 1 << LONGEST_HEADER_CODE;
}

uint64_t pm_deflate_find_block(pm_span input, uint64_t from, uint64_t to) {
    enum { STRIDE = 48, REACH_BYTES = 32 };
    uint8_t shares[512];
    for (unsigned three = 0; three < sizeof shares; three++)
        shares[three] = (uint8_t)((128 >> three % 8) % 128 + (128 >> three / 8 % 8) % 128 + (128 >> three / 64) % 128);
    for (uint64_t at = from; at < to && at / 8 + REACH_BYTES <= input.size; at += STRIDE) {
        uint64_t word = word_at(input.data + at / 8) >> at % 8;
        uint64_t starts = ~word & ~(word >> 1) & word >> 2 & ((UINT64_C(1) << STRIDE) - 1); /* of DYNAMIC_BLOCK */
        for (; starts; starts &= starts - 1) {
            uint64_t start = at + (unsigned)__builtin_ctzll(starts);
            bit_reader in;
            block_codes codes;
            if (has_header_code(input.data, start, shares) && read_from(&in, input, start + KIND_BITS) &&
                read_dynamic_codes(&in, &codes))
                return pm_min(start, to);
        }
    }
    return to;
}

/* ---- From bits to tokens ---- */

/* What changes with each code. */
typedef struct lane_place {
    bit_reader in;
    uint8_t *out;
    uint32_t entry; /* of the latest code */
} lane_place;

/* The decoding of one run. Each code waits for the one before, so two lanes at once take little longer than one. */
typedef struct deflate_lane {
    pm_span input;
    pm_token_run *run;
    pm_token_block *block;
    lane_place at;
    const uint8_t *out_limit;
    block_codes codes;
    uint32_t tables[2 << TABLE_BITS];
} deflate_lane;

/* Returns false for a code that makes no part of a token. A byte's distance is the zeros above its value. */
PM_INLINE bool take_code(const deflate_lane *lane, lane_place *at) {
    const uint32_t *table = lane->tables + (at->entry & DISTANCE_NEXT);
    uint32_t entry = table[at->in.bits % (1 << TABLE_BITS)];
    if (PM_UNLIKELY(entry & IS_RARE)) {
        entry = find_entry(table == lane->tables ? &lane->codes.lengths : &lane->codes.distances, at->in.bits);
        if ((at->entry = entry) & IS_RARE)
            return false;
    }
    uint32_t half = (entry >> VALUE_SHIFT) + (take_bits(&at->in, entry & ALL_BITS) >> (entry >> CODE_BITS_SHIFT & 15));
    memcpy(at->out, &half, sizeof half);
    at->out += entry >> SIZE_SHIFT & 7;
    at->entry = entry;
    return true;
}

/* How many pairs of codes surely fit in the input and the tokens. One refill is enough for a pair. */
static size_t safe_pairs(const deflate_lane *lane) {
    ptrdiff_t input = lane->at.in.last - lane->at.in.next;
    ptrdiff_t room = lane->out_limit - lane->at.out;
    return input > 0 && room > 0 ? pm_min((size_t)input, (size_t)room) / 8 : 0;
}

PM_INLINE bool take_pair(const deflate_lane *lane, lane_place *at) {
    load_bits(&at->in);
    if (!take_code(lane, at))
        return false;
    return take_code(lane, at);
}

/* Takes pairs of codes until one of the lanes meets a rare one. `second` may be NULL. */
PM_INLINE void take_codes(deflate_lane *first, deflate_lane *second, size_t pairs) {
    lane_place a = first->at; /* copies that can stay in registers */
    lane_place b = second ? second->at : a;
    while (pairs > 0 && take_pair(first, &a) && (!second || take_pair(second, &b)))
        pairs--;
    first->at = a;
    if (second)
        second->at = b;
}

static bool read_stored(deflate_lane *lane) {
    bit_reader *in = &lane->at.in;
    take_bits(in, in->count % 8);
    size_t size = take_bits(in, 16);
    bool agrees = take_bits(in, 16) == (size ^ UINT16_MAX);
    size_t start = position_of(in, lane->input) / 8;
    if (!agrees || (ptrdiff_t)(size * sizeof(pm_deflate_token)) > lane->out_limit - lane->at.out ||
        !read_from(in, lane->input, 8 * (start + size)))
        return false;
    pm_deflate_token *tokens = (pm_deflate_token *)lane->at.out;
    for (size_t i = 0; i < size; i++)
        tokens[i] = (pm_deflate_token){.value = (uint8_t)lane->input.data[start + i]};
    lane->at.out += size * sizeof *tokens;
    return true;
}

static void end_block(deflate_lane *lane) {
    pm_token_block *block = lane->block;
    block->bit_count = (uint32_t)(position_of(&lane->at.in, lane->input) - lane->run->end);
    block->token_count = (uint32_t)((pm_deflate_token *)lane->at.out - block->tokens);
    lane->run->end += block->bit_count;
    lane->block = (pm_token_block *)lane->at.out;
}

/* Goes on from the end of a block to the first code of another, or returns false if the run ends first. */
static bool enter_block(deflate_lane *lane) {
    bit_reader *in = &lane->at.in;
    unsigned kind;
    for (;; end_block(lane)) {
        lane->at.out = (uint8_t *)lane->block->tokens;
        if (!read_from(in, lane->input, lane->run->end))
            return false;
        if ((kind = take_bits(in, KIND_BITS)) != STORED_BLOCK || !read_stored(lane))
            break;
    }
    if (kind == DYNAMIC_BLOCK ? lane->run->end >= lane->run->goal || !read_dynamic_codes(in, &lane->codes)
                              : kind != FIXED_BLOCK || !make_fixed_codes(&lane->codes))
        return false;
    tabulate(&lane->codes.lengths, TABLE_BITS, lane->tables);
    tabulate(&lane->codes.distances, TABLE_BITS, lane->tables + DISTANCE_NEXT);
    lane->at.entry = 0;
    return safe_pairs(lane) > 0;
}

/* Deals with whatever has stopped a lane's codes, and returns whether it has more. */
static bool go_on(deflate_lane *lane) {
    if (!(lane->at.entry & IS_RARE))
        return safe_pairs(lane) > 0;
    if (lane->at.entry >> VALUE_SHIFT != END_SYMBOL)
        return false;
    take_bits(&lane->at.in, lane->at.entry & ALL_BITS);
    end_block(lane);
    return enter_block(lane);
}

static bool begin_run(deflate_lane *lane, pm_span input, pm_token_run *run) {
    enum { SPARE_BYTES = 32 }; /* a replay reads past a token */
    lane->input = input;
    lane->run = run;
    lane->block = run->first;
    lane->out_limit = (uint8_t *)run->first + run->capacity - SPARE_BYTES;
    run->end = run->start;
    return enter_block(lane);
}

void pm_deflate_tokenize(pm_span input, pm_token_run runs[2]) {
    deflate_lane lanes[2];
    bool goes_on[] = {begin_run(&lanes[0], input, &runs[0]), begin_run(&lanes[1], input, &runs[1])};
    while (goes_on[0] && goes_on[1]) {
        take_codes(&lanes[0], &lanes[1], pm_min(safe_pairs(&lanes[0]), safe_pairs(&lanes[1])));
        goes_on[0] = go_on(&lanes[0]);
        goes_on[1] = go_on(&lanes[1]);
    }
    for (size_t i = 0; i < PM_LENGTH(lanes); i++)
        for (; goes_on[i]; goes_on[i] = go_on(&lanes[i]))
            take_codes(&lanes[i], NULL, safe_pairs(&lanes[i]));
}

/* ---- From tokens to bytes ---- */

enum { MOVE_BYTES = 16 };

PM_INLINE void move(uint8_t *to, const uint8_t *from) {
    uint8_t bytes[MOVE_BYTES];
    memcpy(bytes, from, sizeof bytes);
    memcpy(to, bytes, sizeof bytes);
}

/* A copy that overlaps its own output repeats a pattern, which doubles with each step. */
PM_INLINE void copy_long(uint8_t *out, size_t length, size_t distance) {
    size_t done = 0;
    for (; distance < MOVE_BYTES && done < length; done += distance, distance *= 2)
        move(out + done, out + done - distance);
    for (; done < length; done += MOVE_BYTES)
        move(out + done, out + done - distance);
}

uint8_t *pm_deflate_replay(const pm_deflate_token **next, const pm_deflate_token *end, uint8_t *out,
                           const uint8_t *limit) {
    const pm_deflate_token *token = *next;
    for (; token < end && out < limit; token++) {
        size_t distance = token->distance;
        size_t is_byte = -(size_t)(distance == 0); /* a mask, since a compiler might branch on a condition */
        size_t length = (token->value & ~is_byte) - is_byte;
        uintptr_t from = ((uintptr_t)token & is_byte) | (((uintptr_t)out - distance) & ~is_byte);
        if (PM_LIKELY(length <= MOVE_BYTES && length - 1 <= distance - 1))
            move(out, (const uint8_t *)from); // NOLINT(performance-no-int-to-ptr)
        else
            copy_long(out, length, distance);
        out += length;
    }
    *next = token;
    return out;
}
