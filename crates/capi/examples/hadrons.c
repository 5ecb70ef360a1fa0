/* From an action and a smeared source to hadron correlators and a propagator file.
 *
 *   cc hadrons.c $(pkg-config --cflags --libs equigrid) -lm -o hadrons
 *   ./hadrons PROPAGATOR.lime
 *
 * The links are unit matrices, so that the pion can be checked against two free quarks.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <equigrid.h>

enum { L = 2, T = 32, SITES = L * L * L * T, SPINOR = 24 * SITES, PION = 15 };

static void fail(const char *what) {
    fprintf(stderr, "%s: %s\n", what, equigrid_last_error());
    exit(1);
}

#define CHECK(call) ((call) == EQUIGRID_STATUS_OK ? (void)0 : fail(#call))

static double links[72 * SITES], b[SPINOR], x[SPINOR], mesons[16][T][2], nucleon[T][2];

int main(int argc, char **argv) {
    if (argc != 2) fail("usage: hadrons PROPAGATOR.lime");
    for (int i = 0; i < 72 * SITES; i++) links[i] = i % 18 % 8 == 0;
    const size_t dims[4] = {L, L, L, T};
    const double mass = 0.4, mu = 0.2;

    EquigridParameters parameters;
    CHECK(equigrid_parameters_init(&parameters, sizeof parameters));
    parameters.mass = mass;
    parameters.basis = EQUIGRID_BASIS_DEGRAND_ROSSI;
    EquigridOperator *dirac;
    CHECK(equigrid_operator_new(dims, links, 72 * SITES, &parameters, &dirac));
    char action[100];
    snprintf(action, sizeof action, "mu=%.17g smear=stout:1:0.125", mu);
    CHECK(equigrid_operator_set_action(dirac, action));

    EquigridSolverOptions options;
    CHECK(equigrid_solver_options_init(&options, sizeof options));
    options.tolerance = 1e-12;
    options.expected_sources = 12;
    EquigridSolver *solver;
    EquigridSources *sources;
    EquigridCorrelators *correlators;
    EquigridPropagator *file;
    CHECK(equigrid_solver_new(dirac, &options, &solver));
    CHECK(equigrid_sources_new(dirac, "source=point:0,1,0,0 wuppertal=10:0.25", &sources));
    CHECK(equigrid_correlators_new(sources, "smear-sink=true", &correlators));
    CHECK(equigrid_propagator_new(sources, argv[1], 12, &file));

    for (int colour = 0; colour < 3; colour++) {
        for (int spin = 0; spin < 4; spin++) {
            size_t index = 3 * spin + colour;
            CHECK(equigrid_sources_get(sources, index, b, SPINOR));
            CHECK(equigrid_solver_solve(solver, NULL, 1, b, NULL, x, SPINOR, NULL));
            CHECK(equigrid_correlators_add(correlators, index, x, SPINOR));
            CHECK(equigrid_propagator_write(file, index, x, SPINOR));
        }
    }
    CHECK(equigrid_correlators_mesons(correlators, (double *)mesons, 16 * T * 2));
    CHECK(equigrid_correlators_nucleon(correlators, (double *)nucleon, T * 2));
    for (int t = 0; t < T; t++) printf("%2d %.10e % .10e\n", t, mesons[PION][t][0], nucleon[t][0]);

    equigrid_propagator_free(file);
    equigrid_correlators_free(correlators);
    equigrid_sources_free(sources);
    equigrid_solver_free(solver);
    equigrid_operator_free(dirac);

    double found = log(mesons[PION][4][0] / mesons[PION][5][0]);
    double quark = acosh(1 + (mass * mass + mu * mu) / (2 * (1 + mass)));
    fprintf(stderr, "the pion's mass is %.6f, and two free quarks have %.6f\n", found, 2 * quark);
    return fabs(found - 2 * quark) < 1e-4 ? 0 : 1;
}
