/* SHA-256 (FIPS 180-4) and its HMAC (RFC 2104). */
#include "remote/sha256.h"

#include "base/arithmetic.h"

enum { BLOCK = 64, ROUNDS = 64, WORDS = 8 };

/* The first 32 bits of the fractions of the first primes' square roots, and of their cube roots. */
static const uint32_t initial[WORDS] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                        0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
static const uint32_t round_constants[ROUNDS] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

static uint32_t rotate(uint32_t word, unsigned bits) {
    return word >> bits | word << (32 - bits);
}

/* Three rotations, or two and a shift, as the standard's sigma functions combine them. */
static uint32_t mix(uint32_t word, unsigned first, unsigned second, uint32_t third) {
    return rotate(word, first) ^ rotate(word, second) ^ third;
}

static void absorb(uint32_t state[WORDS], const void *block) {
    uint32_t schedule[ROUNDS];
    memcpy(schedule, block, BLOCK);
    for (size_t i = 0; i < BLOCK / 4; i++)
        schedule[i] = __builtin_bswap32(schedule[i]);
    for (size_t i = BLOCK / 4; i < ROUNDS; i++) {
        uint32_t far = schedule[i - 15];
        uint32_t near = schedule[i - 2];
        schedule[i] = schedule[i - 16] + mix(far, 7, 18, far >> 3) + schedule[i - 7] + mix(near, 17, 19, near >> 10);
    }
    uint32_t v[WORDS];
    memcpy(v, state, sizeof v);
    for (size_t i = 0; i < ROUNDS; i++) {
        uint32_t choice = (v[4] & v[5]) ^ (~v[4] & v[6]);
        uint32_t majority = (v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]);
        uint32_t first = v[7] + mix(v[4], 6, 11, rotate(v[4], 25)) + choice + round_constants[i] + schedule[i];
        uint32_t second = mix(v[0], 2, 13, rotate(v[0], 22)) + majority;
        memmove(v + 1, v, sizeof v - sizeof *v);
        v[4] += first;
        v[0] = first + second;
    }
    for (size_t i = 0; i < WORDS; i++)
        state[i] += v[i];
}

/* `lead` is one block that comes before the message, or NULL. */
static pm_sha256 hash_after(const uint8_t *lead, pm_span message) {
    uint32_t state[WORDS];
    memcpy(state, initial, sizeof state);
    uint64_t bits = __builtin_bswap64(8 * (message.size + (lead ? BLOCK : 0)));
    if (lead)
        absorb(state, lead);
    for (; message.size >= BLOCK; message = (pm_span){message.data + BLOCK, message.size - BLOCK})
        absorb(state, message.data);
    uint8_t tail[2 * BLOCK] = {0};
    size_t size = pm_divide_up(message.size + 1 + sizeof bits, BLOCK) * BLOCK;
    memcpy(tail, message.data, message.size);
    tail[message.size] = 0x80;
    memcpy(tail + size - sizeof bits, &bits, sizeof bits);
    for (size_t at = 0; at < size; at += BLOCK)
        absorb(state, tail + at);
    pm_sha256 hash;
    for (size_t i = 0; i < sizeof hash.bytes; i++)
        hash.bytes[i] = (uint8_t)(state[i / 4] >> (24 - i % 4 * 8));
    return hash;
}

pm_sha256 pm_sha256_of(pm_span message) {
    return hash_after(NULL, message);
}

static pm_sha256 hash_keyed(pm_span key, uint8_t pad, pm_span message) {
    uint8_t lead[BLOCK];
    for (size_t i = 0; i < BLOCK; i++)
        lead[i] = pad ^ (i < key.size ? (uint8_t)key.data[i] : 0);
    return hash_after(lead, message);
}

pm_sha256 pm_sha256_hmac(pm_span key, pm_span message) {
    enum { INNER_PAD = 0x36, OUTER_PAD = 0x5c };
    pm_sha256 shortened;
    if (key.size > BLOCK) {
        shortened = pm_sha256_of(key);
        key = pm_sha256_span(&shortened);
    }
    pm_sha256 inner = hash_keyed(key, INNER_PAD, message);
    return hash_keyed(key, OUTER_PAD, pm_sha256_span(&inner));
}
