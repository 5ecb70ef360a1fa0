/* The pion correlator, by a GCR solver of our own around equigrid's preconditioner.
 *
 *   cc pion.c $(pkg-config --cflags --libs equigrid) -lm -o pion
 *   ./pion FIELD.nersc MASS TOLERANCE
 *
 * The field is NERSC, 3x3, IEEE64BIG. Fermions are periodic, with csw = 1. One number is printed for
 * each time.
 */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <equigrid.h>

enum { RESTART = 16, MAX_ITERATIONS = 500 };

static void fail(const char *what, const char *why) {
    fprintf(stderr, "%s: %s\n", what, why);
    exit(1);
}

#define CHECK(call) ((call) == EQUIGRID_STATUS_OK ? (void)0 : fail(#call, equigrid_last_error()))
#define EXPECT(status, call) ((call) == (status) ? (void)0 : fail(#call, "not " #status))

static void *zeros(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) fail("calloc", "out of memory");
    return memory;
}

/* NERSC files hold the links in the order that equigrid takes. */
static double *read_nersc(const char *path, size_t dims[4]) {
    FILE *file = fopen(path, "rb");
    if (!file) fail(path, "cannot be opened");
    char line[256], datatype[64] = "", format[64] = "";
    while (fgets(line, sizeof line, file) && strncmp(line, "END_HEADER", 10) != 0) {
        size_t axis, extent;
        if (sscanf(line, "DIMENSION_%zu = %zu", &axis, &extent) == 2 && axis - 1 < 4)
            dims[axis - 1] = extent;
        sscanf(line, "DATATYPE = %63s", datatype);
        sscanf(line, "FLOATING_POINT = %63s", format);
    }
    if (strcmp(datatype, "4D_SU3_GAUGE_3x3") != 0 || strcmp(format, "IEEE64BIG") != 0)
        fail(path, "not a 3x3 IEEE64BIG NERSC file");

    size_t length = 72 * dims[0] * dims[1] * dims[2] * dims[3];
    double *links = zeros(length, sizeof *links);
    for (size_t i = 0; i < length; i++) {
        unsigned char bytes[8];
        uint64_t bits = 0;
        if (fread(bytes, 8, 1, file) != 1) fail(path, "truncated");
        for (int k = 0; k < 8; k++) bits = bits << 8 | bytes[k];
        memcpy(&links[i], &bits, 8);
    }
    fclose(file);
    return links;
}

static double complex dot(size_t n, const double complex *x, const double complex *y) {
    double complex sum = 0;
    for (size_t i = 0; i < n; i++) sum += conj(x[i]) * y[i];
    return sum;
}

static void axpy(size_t n, double complex a, const double complex *x, double complex *y) {
    for (size_t i = 0; i < n; i++) y[i] += a * x[i];
}

/* Adds the solution of D x = r to x, for n complex numbers and |r| = 1. GCR keeps each search
 * direction z beside D z, so the preconditioner need not be linear. */
static int gcr(const EquigridOperator *dirac, const EquigridModel *model, size_t n,
               double tolerance, double complex *r, double complex *x) {
    double complex *zs = zeros(RESTART * n, sizeof *zs), *ws = zeros(RESTART * n, sizeof *ws);
    double squares[RESTART];
    int iterations = 0;
    for (; sqrt(creal(dot(n, r, r))) > tolerance; iterations++) {
        if (iterations == MAX_ITERATIONS) fail("GCR", "no convergence");
        int k = iterations % RESTART;
        double complex *z = zs + k * n, *w = ws + k * n;
        CHECK(equigrid_precondition(model, (double *)r, (double *)z, 2 * n));
        CHECK(equigrid_apply(dirac, (double *)z, (double *)w, 2 * n));
        for (int j = 0; j < k; j++) {
            double complex overlap = dot(n, ws + j * n, w) / squares[j];
            axpy(n, -overlap, ws + j * n, w);
            axpy(n, -overlap, zs + j * n, z);
        }
        squares[k] = creal(dot(n, w, w));
        double complex step = dot(n, w, r) / squares[k];
        axpy(n, step, z, x);
        axpy(n, -step, w, r);
    }
    free(zs);
    free(ws);
    return iterations;
}

int main(int argc, char **argv) {
    if (argc != 4) fail("usage", "pion FIELD.nersc MASS TOLERANCE");
    size_t dims[4] = {0};
    double *links = read_nersc(argv[1], dims);
    size_t sites = dims[0] * dims[1] * dims[2] * dims[3], n = 12 * sites;

    EquigridParameters parameters;
    CHECK(equigrid_parameters_init(&parameters, sizeof parameters));
    parameters.mass = atof(argv[2]);
    parameters.boundary[3][0] = 1;

    EquigridOperator *dirac, *none;
    EquigridModel *model;
    CHECK(equigrid_operator_new(dims, links, 72 * sites, &parameters, &dirac));
    CHECK(equigrid_model_new(dirac, "fast", 1, &model));

    double complex *r = zeros(n, sizeof *r), *x = zeros(n, sizeof *x);
    double *correlator = zeros(dims[3], sizeof *correlator);
    int iterations = 0;
    for (int component = 0; component < 12; component++) {
        for (size_t i = 0; i < n; i++) r[i] = x[i] = 0;
        r[component] = 1;
        iterations += gcr(dirac, model, n, atof(argv[3]), r, x);
        size_t slice = n / dims[3];
        for (size_t t = 0; t < dims[3]; t++)
            correlator[t] += creal(dot(slice, x + t * slice, x + t * slice));
    }
    fprintf(stderr, "equigrid %s: %d iterations for 12 sources\n", equigrid_version(), iterations);
    for (size_t t = 0; t < dims[3]; t++) printf("%.12e\n", correlator[t]);

    /* Mistakes give a status. */
    double *in = (double *)r, *out = (double *)x;
    EXPECT(EQUIGRID_STATUS_NULL_POINTER, equigrid_apply(NULL, in, out, 2 * n));
    EXPECT(EQUIGRID_STATUS_NULL_POINTER, equigrid_precondition(model, in, NULL, 2 * n));
    EXPECT(EQUIGRID_STATUS_WRONG_SIZE, equigrid_apply(dirac, in, out, n));
    EXPECT(EQUIGRID_STATUS_WRONG_SIZE, equigrid_operator_new(dims, links, 72, &parameters, &none));

    /* Handles can be freed in any order. */
    equigrid_operator_free(dirac);
    CHECK(equigrid_precondition(model, in, out, 2 * n));
    equigrid_model_free(model);
    free(correlator);
    free(x);
    free(r);
    free(links);
    return 0;
}
