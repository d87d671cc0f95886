/* The yardstick: the plain double loop for the 3D Coulomb pair sum, for the first `rows` rows. */
#include <math.h>

void pair_sum(long n, long rows, const double *restrict v, const double *restrict f,
              const double *restrict w, double *restrict rate) {
    const double *vx = v, *vy = v + n, *vz = v + 2 * n, *fx = f, *fy = f + n, *fz = f + 2 * n;
    for (long i = 0; i < rows; i++) {
        double ax = 0, ay = 0, az = 0;
        for (long j = 0; j < n; j++) {
            double zx = vx[i] - vx[j], zy = vy[i] - vy[j], zz = vz[i] - vz[j];
            double gx = fx[i] - fx[j], gy = fy[i] - fy[j], gz = fz[i] - fz[j];
            double r2 = zx * zx + zy * zy + zz * zz + 1e-100; /* so that j = i adds zero */
            double scale = w[j] / (r2 * sqrt(r2)), zg = zx * gx + zy * gy + zz * gz;
            ax += scale * (r2 * gx - zg * zx);
            ay += scale * (r2 * gy - zg * zy);
            az += scale * (r2 * gz - zg * zz);
        }
        rate[i] = -ax, rate[rows + i] = -ay, rate[2 * rows + i] = -az;
    }
}

/* The core's peak: twelve independent chains of fused multiply-adds, which stay in registers.
   Returns the number of floating-point operations. */
#ifdef __AVX512F__
#define LANES 8
#elif defined __AVX__
#define LANES 4
#else
#define LANES 2
#endif
typedef double vector __attribute__((vector_size(8 * LANES)));

long multiply_adds(long rounds, double *sum) {
    vector chains[12], factor = (vector){0} + *sum;
    for (int k = 0; k < 12; k++) chains[k] = factor * (double)(k + 2);
    for (long i = 0; i < rounds; i++)
#pragma GCC unroll 12
        for (int k = 0; k < 12; k++) chains[k] = chains[k] * factor + factor;
    for (int k = 0; k < 12; k++)
        for (int lane = 0; lane < LANES; lane++) *sum += chains[k][lane];
    return rounds * 12 * LANES * 2;
}

/* Takizuka and Abe's binary collisions (1977), as a particle-in-cell code would have them: one
   species of equal weights, sorted into cells of an even size. `variance` is that of tan(θ/2),
   times the relative speed cubed. */
static double uniform(unsigned long *state) {
    *state ^= *state << 13, *state ^= *state >> 7, *state ^= *state << 17;
    return ((*state >> 11) + 1) * 0x1p-53;
}

void binary_collisions(long cells, long size, double variance, unsigned long state,
                       double *restrict v) {
    long order[size];
    for (long cell = 0; cell < cells; cell++, v += 3 * size) {
        for (long i = 0; i < size; i++) {
            long j = (1 - uniform(&state)) * (i + 1);
            order[i] = i, order[i] = order[j], order[j] = i;
        }
        for (long i = 0; i < size; i += 2) {
            double *a = v + 3 * order[i], *b = v + 3 * order[i + 1];
            double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
            double across = sqrt(x * x + y * y), speed = sqrt(x * x + y * y + z * z);
            double normal = sqrt(-2 * log(uniform(&state))) * cos(2 * M_PI * uniform(&state));
            double tangent = normal * sqrt(variance / (speed * speed * speed));
            double sine = 2 * tangent / (1 + tangent * tangent), versine = sine * tangent;
            double angle = 2 * M_PI * uniform(&state);
            double p = sine * cos(angle) / across, q = sine * sin(angle) * speed / across;
            double change[3] = {x * z * p - y * q - x * versine, y * z * p + x * q - y * versine,
                                -across * across * p - z * versine};
            for (int k = 0; k < 3; k++) a[k] += change[k] / 2, b[k] -= change[k] / 2;
        }
    }
}
