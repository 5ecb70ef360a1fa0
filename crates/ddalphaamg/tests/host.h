/* A host program's side of the interface: its ranks, and its order of sites. */
#include <DDalphaAMG.h>
#include <stdio.h>

#include "plain.h"

#define CHECK(holds) ((holds) ? (void)0 : (fprintf(stderr, "line %d: not %s\n", __LINE__, #holds), exit(1)))

static DDalphaAMG_init init;
static DDalphaAMG_parameters parameters;
static DDalphaAMG_status status;
static int place[4], local[4], local_volume, has_own_order;

/* As in tmLQCD: x slower than z, and here backwards too. */
static int site_place(int t, int z, int y, int x) {
    if (!has_own_order) return ((t * local[1] + z) * local[2] + y) * local[3] + x;
    return local_volume - 1 - (((t * local[3] + x) * local[2] + y) * local[1] + z);
}

static int spinor_place(int t, int z, int y, int x) { return 24 * site_place(t, z, y, x); }

static int link_place(int t, int z, int y, int x, int mu) {
    return 18 * (4 * site_place(t, z, y, x) + (has_own_order ? (4 - mu) % 4 : mu));
}

/* Whether this rank has the site, and its coordinates here. */
static int is_here(int site, int at[4]) {
    int inside = 1;
    for (int axis = 0; axis < 4; axis++) {
        at[axis] = coordinate(site, axis) % local[axis];
        inside &= coordinate(site, axis) / local[axis] == place[axis];
    }
    return inside;
}

/* The ranks split the `axis`. The caller frees `init.comm_cart`. */
static void describe(int axis, int bc, int own_order) {
    init = (DDalphaAMG_init){.global_lattice = {T, Z, Y, X}, .procs = {1, 1, 1, 1}, .block_lattice = {2, 2, 2, 2},
                             .bc = bc, .theta = {1, 0.3, -0.2, 0.1}, .number_of_levels = 2,
                             .number_openmp_threads = 1, .kappa = 0.135, .mu = 0.02, .csw = 1.3};
    int rank;
    MPI_Comm_size(MPI_COMM_WORLD, &init.procs[axis]);
    MPI_Cart_create(MPI_COMM_WORLD, 4, init.procs, (int[]){1, 1, 1, 1}, 0, &init.comm_cart);
    MPI_Comm_rank(init.comm_cart, &rank);
    MPI_Cart_coords(init.comm_cart, rank, 4, place);
    for (int i = 0; i < 4; i++) {
        local[i] = extent[i] / init.procs[i];
        phase[i] = bc == 2 ? cexp(I * pi * init.theta[i] / extent[i]) : 1;
    }
    last_phase = bc == 1 ? -1 : 1, local_volume = VOLUME / init.procs[axis], has_own_order = own_order;
}

static void initialize(void) {
    DDalphaAMG_initialize(&init, &parameters, &status);
    CHECK(status.success == init.number_of_levels);
    parameters.conf_index_fct = has_own_order ? link_place : NULL;
    parameters.vector_index_fct = has_own_order ? spinor_place : NULL;
    DDalphaAMG_update_parameters(&parameters, &status);
}

static void give_links(void) {
    double *own = malloc(local_volume * sizeof links[0]);
    for (int i = 0, at[4]; i < 4 * VOLUME; i++)
        if (is_here(i / 4, at))
            memcpy(own + link_place(at[0], at[1], at[2], at[3], i % 4), &links[i / 4][i % 4], sizeof(matrix));
    DDalphaAMG_set_configuration(own, &status);
    free(own);
}

/* This rank's part of a random spinor, for the caller to free. */
static double *draw(spinor *whole) {
    double *own = malloc(local_volume * sizeof whole->at[0]);
    for (int site = 0, at[4]; site < VOLUME; site++) {
        for (int i = 0; i < 12; i++) whole->at[site][i] = noise();
        if (is_here(site, at))
            memcpy(own + spinor_place(at[0], at[1], at[2], at[3]), whole->at[site], sizeof whole->at[0]);
    }
    return own;
}

static spinor gather(const double *own) {
    spinor whole = {0};
    for (int site = 0, at[4]; site < VOLUME; site++)
        if (is_here(site, at))
            memcpy(whole.at[site], own + spinor_place(at[0], at[1], at[2], at[3]), sizeof whole.at[0]);
    MPI_Allreduce(MPI_IN_PLACE, whole.at, 24 * VOLUME, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return whole;
}

/* The operator that `parameters` names, with `sign` on its twist. */
static quark flavour(int sign) {
    return (quark){parameters.kappa, init.csw,
                   {sign * (parameters.mu + parameters.mu_even_shift), sign * (parameters.mu + parameters.mu_odd_shift)}};
}
