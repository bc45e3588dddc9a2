/* Garland and Heckbert's quadrics: a weighted sum of squared distances, as a function of a point. */
#pragma once

typedef struct pm_vector {
    double x, y, z;
} pm_vector;

static inline pm_vector pm_vector_between(pm_vector from, pm_vector to) {
    return (pm_vector){to.x - from.x, to.y - from.y, to.z - from.z};
}

static inline double pm_dot(pm_vector a, pm_vector b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/* Its length is twice the triangle's area. */
static inline pm_vector pm_triangle_normal(pm_vector a, pm_vector b, pm_vector c) {
    pm_vector u = pm_vector_between(a, b);
    pm_vector v = pm_vector_between(a, c);
    return (pm_vector){u.y * v.z - u.z * v.y, u.z * v.x - u.x * v.z, u.x * v.y - u.y * v.x};
}

/* The factors of xx, yy, zz, xy, xz, yz, x, y, z and 1. */
enum { PM_QUADRIC_FACTORS = 10, PM_QUADRIC_CONSTANT = 9 };
typedef struct pm_quadric {
    double factors[PM_QUADRIC_FACTORS];
} pm_quadric;

static inline void pm_quadric_add(pm_quadric *sum, const pm_quadric *added, double weight) {
    for (int i = 0; i < PM_QUADRIC_FACTORS; i++)
        sum->factors[i] += weight * added->factors[i];
}

/* The squared distance from the plane through `point`, times the squared length of its normal `n`. */
static inline pm_quadric pm_plane_quadric(pm_vector n, pm_vector point) {
    double d = -pm_dot(n, point);
    return (pm_quadric){{n.x * n.x, n.y * n.y, n.z * n.z, 2 * n.x * n.y, 2 * n.x * n.z, 2 * n.y * n.z, 2 * n.x * d,
                         2 * n.y * d, 2 * n.z * d, d * d}};
}

static inline pm_quadric pm_point_quadric(pm_vector p) {
    return (pm_quadric){{1, 1, 1, 0, 0, 0, -2 * p.x, -2 * p.y, -2 * p.z, pm_dot(p, p)}};
}

static inline double pm_quadric_at(const pm_quadric *quadric, pm_vector p) {
    const double *f = quadric->factors;
    return p.x * (f[0] * p.x + f[3] * p.y + f[4] * p.z + f[6]) + p.y * (f[1] * p.y + f[5] * p.z + f[7]) +
           p.z * (f[2] * p.z + f[8]) + f[9];
}
