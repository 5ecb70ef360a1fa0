/* Every call, checked by the plain operator. With an argument, only the first boundary, for valgrind. */
#include "host.h"

#define SUCCEEDS(call) (status.success = -1, call, CHECK(status.success > 0))
#define FAILS(call) (status.success = -1, call, CHECK(status.success == 0))

typedef void Single(double *, double *, double, DDalphaAMG_status *);
typedef void Doublet(double *, double *, double *, double *, double, DDalphaAMG_status *);

static double tolerance = 1e-10;
static spinor source[2], unused;
static double *in[2], *out[2];

static double residual(int which, int sign) {
    spinor x = gather(out[which]), image = dirac(flavour(sign), &x);
    return distance(&image, &source[which]);
}

/* D x gives the first solve's solution on the `kept` sites. On the others its source is zero, which
 * Jacobi sweeps solve for. */
static double squared_error(int which, int first_sign, enum sites kept) {
    spinor x = gather(out[which]), image = dirac(flavour(-first_sign), &x), b = gamma5(&source[which], kept);
    spinor y = gamma5(&image, ALL), middle = {0};
    if (kept == ALL) {
        image = dirac(flavour(first_sign), &y);
        return distance(&image, &b);
    }
    y = gamma5(&image, kept);
    for (int sweep = 0; sweep < 40; sweep++) {
        middle = dirac(flavour(first_sign), &y);
        for (int i = 0; i < 12 * VOLUME; i++)
            if (parity(i / 12) != (int)kept) y.at[i / 12][i % 12] -= 2 * parameters.kappa * middle.at[i / 12][i % 12];
    }
    return distance(&middle, &b);
}

static void check_solve(void) {
    SUCCEEDS(DDalphaAMG_solve(out[0], in[0], tolerance, &status));
    double found = residual(0, 1);
    CHECK(found <= tolerance && fabs(status.info / found - 1) < 0.01 && status.iter_count > 0);
}

static void check_operator(void) {
    SUCCEEDS(DDalphaAMG_apply_operator(out[0], in[0], &status));
    spinor given = gather(out[0]), plain = dirac(flavour(1), &source[0]);
    CHECK(distance(&given, &plain) < 1e-14);
    SUCCEEDS(DDalphaAMG_apply_operator_doublet(out[0], in[0], out[1], in[1], &status));
    for (int which = 0; which < 2; which++) {
        given = gather(out[which]), plain = dirac(flavour(1 - 2 * which), &source[which]);
        CHECK(distance(&given, &plain) < 1e-14);
    }
}

static void check_squared(Single *single, Doublet *doublet, enum sites kept) {
    double mu = parameters.mu;
    SUCCEEDS(single(out[0], in[0], tolerance, &status));
    CHECK(squared_error(0, 1, kept) < 2 * tolerance);
    DDalphaAMG_get_parameters(&parameters);
    CHECK(parameters.mu == -mu);
    SUCCEEDS(doublet(out[0], in[0], out[1], in[1], tolerance, &status));
    CHECK(squared_error(0, -1, kept) < 2 * tolerance && squared_error(1, 1, kept) < 2 * tolerance);
}

static void check_doublet(void) {
    SUCCEEDS(DDalphaAMG_solve_doublet(out[0], in[0], out[1], in[1], tolerance, &status));
    CHECK(residual(0, 1) <= tolerance && residual(1, -1) <= tolerance);
    int unaided = status.iter_count;
    SUCCEEDS(DDalphaAMG_solve_doublet_with_guess(out[0], in[0], out[1], in[1], tolerance / 2, &status));
    CHECK(residual(0, 1) <= tolerance / 2 && residual(1, -1) <= tolerance / 2 && status.iter_count < unaided);
}

static void check_vectors(void) {
    DDalphaAMG_define_vector_const(out[0], 3, 4);
    DDalphaAMG_vector_saxpy(out[1], 2, out[0], out[0]);
    CHECK(fabs(DDalphaAMG_vector_norm(out[1]) / sqrt(12 * VOLUME) - 15) < 1e-12 && out[1][1] == 12);
    DDalphaAMG_define_vector_rand(out[0]);
    DDalphaAMG_define_vector_rand(out[1]);
    CHECK(out[0][5] != out[1][5] && isfinite(DDalphaAMG_vector_norm(out[0])));
}

static void check_refusals(void) {
    FAILS(DDalphaAMG_initialize(&init, &parameters, &status));
    FAILS(DDalphaAMG_update_parameters(NULL, &status));
    FAILS(DDalphaAMG_solve(NULL, in[0], tolerance, &status));
    /* One rank's null pointer fails the call on all. */
    FAILS(DDalphaAMG_solve(out[0], place[0] + place[3] ? in[0] : NULL, tolerance, &status));
    CHECK(isnan(out[0][0]));
    FAILS(DDalphaAMG_solve(out[0], out[0], tolerance, &status));
    FAILS(DDalphaAMG_solve(out[0], in[0], -1, &status));
    DDalphaAMG_solve(out[0], in[0], tolerance, NULL);
    DDalphaAMG_get_parameters(NULL);
    CHECK(isnan(DDalphaAMG_vector_norm(NULL)));
    out[1][0] = 1;
    FAILS(DDalphaAMG_solve_ms_doublet_squared_odd(&out[0], in[0], &out[1], in[1], &(double){0}, &(double){0}, 1,
                                                  &tolerance, &status));
    CHECK(isnan(out[1][0]));

    DDalphaAMG_parameters unfit = parameters;
    unfit.epsbar = 0.1;
    DDalphaAMG_update_parameters(&unfit, &status);
    FAILS(DDalphaAMG_solve_doublet(out[0], in[0], out[1], in[1], tolerance, &status));
    unfit.kappa = 0;
    FAILS(DDalphaAMG_update_parameters(&unfit, &status));
    FAILS(DDalphaAMG_solve(out[0], in[0], tolerance, &status));
    SUCCEEDS(DDalphaAMG_update_parameters(&parameters, &status));

    /* The old links must not outlive a failure to replace them. */
    FAILS(DDalphaAMG_set_configuration(NULL, &status));
    FAILS(DDalphaAMG_solve(out[0], in[0], tolerance, &status));
    SUCCEEDS(give_links());
}

static void check_start(void) {
    FAILS(DDalphaAMG_setup(&status));
    FAILS(DDalphaAMG_initialize(NULL, &parameters, &status));
    FAILS(DDalphaAMG_initialize(&init, NULL, &status));
    DDalphaAMG_init unfit = init;
    unfit.procs[1] = 3;
    FAILS(DDalphaAMG_initialize(&unfit, &parameters, &status));
    initialize();
    FAILS(DDalphaAMG_setup(&status));
    draw_links();
    SUCCEEDS(give_links());
    CHECK(fabs(status.info - 3 * measure_links()) < 1e-12);
    FAILS(DDalphaAMG_solve(out[0], in[0], tolerance, &status));
    SUCCEEDS(DDalphaAMG_setup(&status));

    int same;
    MPI_Comm ranks = DDalphaAMG_get_communicator();
    MPI_Comm_compare(ranks, init.comm_cart, &same);
    CHECK(same == MPI_CONGRUENT);
    MPI_Comm_free(&ranks);
}

static void check_changes(void) {
    double mu = parameters.mu;
    SUCCEEDS(DDalphaAMG_change_mu_sign(&status));
    DDalphaAMG_get_parameters(&parameters);
    CHECK(parameters.mu == -mu && status.info == -mu);
    check_solve();
    stir(0.05), measure_links();
    SUCCEEDS(give_links());
    CHECK(status.success == 2);
    check_solve();
    SUCCEEDS(DDalphaAMG_update_setup(1, &status));
    parameters.kappa = 0.137, parameters.mu_odd_shift = 0.1, parameters.mu_even_shift = -0.03;
    SUCCEEDS(DDalphaAMG_update_parameters(&parameters, &status));
    check_solve();
}

static void check_all(int axis, int bc, int own_order, int is_brief) {
    describe(axis, bc, own_order);
    init.number_openmp_threads = is_brief ? 1 : 2;
    for (int which = 0; which < 2; which++) in[which] = draw(&source[which]), out[which] = draw(&unused);
    check_start();
    check_solve();
    SUCCEEDS(DDalphaAMG_preconditioner(out[0], in[0], &status));
    CHECK(residual(0, 1) < 0.5);
    check_refusals();
    check_changes();
    check_operator();
    check_doublet();
    check_squared(DDalphaAMG_solve_squared, DDalphaAMG_solve_doublet_squared, ALL);
    if (!is_brief) {
        check_squared(DDalphaAMG_solve_squared_odd, DDalphaAMG_solve_doublet_squared_odd, ODD);
        check_squared(DDalphaAMG_solve_squared_even, DDalphaAMG_solve_doublet_squared_even, EVEN);
    }
    check_vectors();
    DDalphaAMG_free();
    FAILS(DDalphaAMG_solve(out[0], in[0], tolerance, &status));
    DDalphaAMG_finalize();
    FAILS(DDalphaAMG_apply_operator(out[0], in[0], &status));
    for (int which = 0; which < 2; which++) free(in[which]), free(out[which]);
    MPI_Comm_free(&init.comm_cart);
}

int main(int count, char **arguments) {
    int granted, is_brief = count > 1;
    MPI_Init_thread(&count, &arguments, MPI_THREAD_SINGLE, &granted);
    if (is_brief) tolerance = 1e-3;
    check_all(0, 2, 1, is_brief);
    if (!is_brief) check_all(3, 1, 0, 0), check_all(0, 0, 1, 0);
    MPI_Finalize();
    puts("all calls agree with the plain operator");
}
