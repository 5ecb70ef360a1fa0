/* What the release's examples leave out: the other calls, the constants and the struct's layout.
 *
 *   ./calls SCRATCH_FILE
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <equigrid.h>

#define ASSERT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s: %s\n", #condition, equigrid_last_error()), exit(1)))
#define GIVES(status, call) ASSERT((call) == EQUIGRID_STATUS_##status)
#define AT(field, offset) (offsetof(EquigridParameters, field) == sizeof(size_t) + (offset))

_Static_assert(EQUIGRID_BASIS_GRID == 0 && EQUIGRID_BASIS_DEGRAND_ROSSI == 1 &&
               EQUIGRID_BASIS_OPENQCD == 2 && EQUIGRID_BASIS_UKQCD == 3, "bases");
_Static_assert(EQUIGRID_STATUS_OK == 0 && EQUIGRID_STATUS_NULL_POINTER == 1 &&
               EQUIGRID_STATUS_WRONG_SIZE == 2 && EQUIGRID_STATUS_INVALID_ARGUMENT == 3 &&
               EQUIGRID_STATUS_NON_FINITE == 4 && EQUIGRID_STATUS_NOT_CONVERGED == 5 &&
               EQUIGRID_STATUS_FILE == 6 && EQUIGRID_STATUS_UNSUPPORTED == 7 &&
               EQUIGRID_STATUS_FAILED == 8 && EQUIGRID_STATUS_PANIC == 9, "statuses");
_Static_assert(AT(mass, 0) && AT(csw, 8) && AT(boundary, 16) && AT(basis, 80) && AT(threads, 84),
               "parameters");

enum { SITES = 4 * 4 * 4 * 4, LENGTH = 24 * SITES };

static double links[72 * SITES], b[LENGTH], x[LENGTH], image[LENGTH];

int main(int argc, char **argv) {
    ASSERT(argc == 2);
    for (int link = 0; link < 4 * SITES; link++) {
        double angles[3] = {sin(link), cos(3.0 * link), -sin(link) - cos(3.0 * link)};
        for (int c = 0; c < 3; c++) {
            links[18 * link + 8 * c] = cos(angles[c]);
            links[18 * link + 8 * c + 1] = sin(angles[c]);
        }
    }
    for (int i = 0; i < LENGTH; i++) b[i] = sin(1.0 * i * i);

    /* A later library must neither write nor read past the struct that this header knows. */
    struct { EquigridParameters known; unsigned char beyond[256]; } memory;
    memset(&memory, 0xff, sizeof memory);
    EquigridParameters *parameters = &memory.known;
    GIVES(OK, equigrid_parameters_init(parameters, sizeof *parameters));
    for (size_t i = 0; i < sizeof memory.beyond; i++) ASSERT(memory.beyond[i] == 0xff);
    ASSERT(isnan(parameters->mass) && parameters->csw == 1 && parameters->boundary[3][0] == -1);

    size_t dims[4] = {4, 4, 4, 4}, iterations;
    EquigridOperator *dirac;
    EquigridModel *model, *loaded;
    GIVES(INVALID_ARGUMENT, equigrid_operator_new(dims, links, 72 * SITES, parameters, &dirac));
    parameters->mass = 0.2;
    parameters->csw = 1.5;
    parameters->boundary[0][0] = 0, parameters->boundary[0][1] = 1;
    parameters->basis = EQUIGRID_BASIS_UKQCD;
    parameters->threads = 1;
    GIVES(OK, equigrid_operator_new(dims, links, 72 * SITES, parameters, &dirac));

    GIVES(OK, equigrid_model_new(dirac, "fast", 1, &model));
    GIVES(OK, equigrid_model_save(model, argv[1]));
    GIVES(OK, equigrid_operator_set_mass(dirac, 0.1));
    GIVES(OK, equigrid_model_update(model, dirac));
    GIVES(FILE, equigrid_model_load(dirac, argv[0], &loaded));
    GIVES(OK, equigrid_model_load(dirac, argv[1], &loaded));
    ASSERT(strstr(equigrid_model_notes(loaded), "mass"));

    double plaquette, residual, overlap = 0;
    GIVES(NOT_CONVERGED, equigrid_solve(dirac, NULL, 1, b, x, LENGTH, 1e-11, 1, NULL, NULL));
    GIVES(OK, equigrid_solve(dirac, loaded, 1, b, x, LENGTH, 1e-11, 99, &iterations, &residual));
    GIVES(OK, equigrid_apply(dirac, x, image, LENGTH));
    GIVES(OK, equigrid_operator_plaquette(dirac, &plaquette));
    ASSERT(iterations > 0 && residual <= 1e-11);
    for (int i = 0; i < LENGTH; i++) ASSERT(fabs(image[i] - b[i]) < 1e-8);
    for (int i = 0; i < LENGTH; i++) overlap += b[i] * x[i];
    printf("%.12e\n%.12e\n", plaquette, overlap);

    equigrid_model_free(loaded);
    equigrid_model_free(model);
    equigrid_operator_free(dirac);
    return 0;
}
