/* A model that follows the links on the caller's communicator, and a solve with it that is checked
 * against one rank.
 *
 *   mpicc distributed.c $(pkg-config --cflags --libs equigrid) -lm -o distributed
 *   mpirun -n 2 ./distributed
 */
#include <math.h>
#include <mpi.h>
#include <stdio.h>

#include <equigrid.h>

enum { L = 4, T = 16, SITES = L * L * L * T };

static void fail(const char *what) {
    fprintf(stderr, "failed: %s (last error: %s)\n", what, equigrid_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

#define ASSERT(condition) ((condition) ? (void)0 : fail(#condition))
#define CHECK(call) ASSERT((call) == EQUIGRID_STATUS_OK)

static double links[72 * SITES], b[24 * SITES], x[24 * SITES], expected[24 * SITES];

/* Diagonal SU(3) links that turn as `time` goes on. They stand for those of your molecular dynamics. */
static void move_links_to(double time) {
    for (int link = 0; link < 4 * SITES; link++) {
        double first = sin(link + time), second = cos(3.0 * link + time);
        double angles[3] = {first, second, -first - second};
        for (int c = 0; c < 3; c++) {
            links[18 * link + 8 * c] = cos(angles[c]);
            links[18 * link + 8 * c + 1] = sin(angles[c]);
        }
    }
}

int main(int argc, char **argv) {
    int provided, rank, ranks;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    move_links_to(0.0);
    for (int i = 0; i < 24 * SITES; i++) b[i] = sin(1.0 * i * i);
    /* Time is slowest, so a split in time gives each rank one run of sites. */
    size_t dims[4] = {L, L, L, T}, split[4] = {1, 1, 1, ranks};
    size_t sites = SITES / ranks, first = rank * sites, length = 24 * sites;

    EquigridParameters parameters;
    CHECK(equigrid_parameters_init(&parameters, sizeof parameters));
    parameters.mass = 0.1;
    parameters.threads = 2;

    EquigridOperator *dirac, *whole;
    EquigridModel *model;
    size_t iterations;
    CHECK(equigrid_operator_new_mpi(MPI_Comm_c2f(MPI_COMM_WORLD), split, dims, links + 72 * first,
                                    72 * sites, &parameters, &dirac));
    CHECK(equigrid_model_new(dirac, "fast", 1, &model));

    /* The set-up is paid once, and the model then follows the links. */
    for (int step = 1; step <= 4; step++) {
        EquigridFollowReport report;
        move_links_to(0.05 * step);
        CHECK(equigrid_operator_set_links(dirac, links + 72 * first, 72 * sites));
        CHECK(equigrid_model_follow(model, dirac, &report));
        ASSERT(report.sweeps > 0 && !report.afresh);
    }
    CHECK(equigrid_solve(dirac, model, 1, b + 24 * first, x, length, 1e-11, 500, &iterations, NULL));

    CHECK(equigrid_operator_new(dims, links, 72 * SITES, &parameters, &whole));
    CHECK(equigrid_solve(whole, NULL, 1, b, expected, 24 * SITES, 1e-11, 5000, NULL, NULL));
    for (size_t i = 0; i < length; i++) ASSERT(fabs(x[i] - expected[24 * first + i]) < 1e-8);
    if (rank == 0) printf("%d ranks: %zu iterations\n", ranks, iterations);

    /* One rank's mistake fails the call on all of them. */
    ASSERT(equigrid_apply(dirac, x, x, rank == 0 ? 1 : length) == EQUIGRID_STATUS_WRONG_SIZE);
    ASSERT(equigrid_operator_set_links(dirac, rank == 0 ? NULL : links, 72 * sites) ==
           EQUIGRID_STATUS_NULL_POINTER);
    CHECK(equigrid_precondition(model, x, x, length));
    if (rank == 0) x[0] = NAN;
    ASSERT(equigrid_precondition(model, x, x, length) == EQUIGRID_STATUS_NON_FINITE);

    equigrid_operator_free(whole);
    equigrid_operator_free(dirac);
    equigrid_model_free(model);
    MPI_Finalize();
    return 0;
}
