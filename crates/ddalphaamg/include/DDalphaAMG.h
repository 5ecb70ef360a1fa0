/* equigrid's multigrid behind the interface of DDalphaAMG. docs/tmlqcd.md is its manual.
 *
 * All calls are collective, and come from the thread that called DDalphaAMG_initialize. Four axes have
 * the order t, z, y, x. A call that fails says why on standard error, and sets `success` to 0.
 */
#ifndef DDalphaAMG_HEADER
#define DDalphaAMG_HEADER

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MAX_MG_LEVELS 4

typedef struct status {
    int success;
    double info;
    double time;           /* seconds */
    double coarse_time;    /* always 0 */
    int iter_count;
    int coarse_iter_count; /* always 0 */
} DDalphaAMG_status;

/* Fields that are marked "tuning" are kept, given back, and have no effect. */
typedef struct init {
    /* Cartesian, or else its ranks number the parts with x fastest. */
    MPI_Comm comm_cart;
    /* In place of MPI's functions of these names, unless they are null. */
    int (*Cart_rank)(MPI_Comm comm, const int coords[], int *rank);
    int (*Cart_coords)(MPI_Comm comm, int rank, int maxdims, int coords[]);
    int global_lattice[4];
    int procs[4];
    int block_lattice[4]; /* tuning */
    /* 0: periodic. 1: the last links in time change their sign. 2: each link has the phase
     * exp(i pi theta / extent). */
    int bc;
    double theta[4];
    int number_of_levels; /* tuning */
    /* The first initialisation of a process decides. */
    int number_openmp_threads;
    double kappa;
    double mu;
    double csw;
    char *init_file;         /* must be null */
    unsigned int *rnd_seeds; /* null, or the first is the seed of all ranks */
} DDalphaAMG_init;

typedef struct parameters {
    int method;                              /* tuning */
    int interpolation;                       /* tuning */
    int mixed_precision;                     /* tuning */
    int block_lattice[MAX_MG_LEVELS][4];     /* tuning */
    int mg_basis_vectors[MAX_MG_LEVELS - 1]; /* tuning */
    int setup_iterations[MAX_MG_LEVELS];     /* tuning */
    int smoother_iterations;                 /* tuning */
    double kcycle_tolerance;                 /* tuning */
    double coarse_tolerance;                 /* tuning */
    /* D = 1 / (2 kappa) + clover + i (mu + shift) gamma_5 + hops, in the gamma basis of tmLQCD. */
    double kappa;
    double mu;
    double mu_odd_shift;
    double mu_even_shift;
    double mu_factor[MAX_MG_LEVELS]; /* tuning */
    /* Calls on a doublet need these three to be zero. */
    double epsbar;
    double epsbar_ig5_odd_shift;
    double epsbar_ig5_even_shift;
    double epsbar_factor[MAX_MG_LEVELS]; /* tuning */
    /* For a site of this rank, the first of a link's 18 doubles, row by row, and of a spinor's 24.
     * Without them, x runs fastest, and the four links of a site follow each other. */
    int (*conf_index_fct)(int t, int z, int y, int x, int mu);
    int (*vector_index_fct)(int t, int z, int y, int x);
    /* From 1, the first rank prints each change of solver. */
    int print;
} DDalphaAMG_parameters;

/* Fills `parameters`. `success` is the number of levels that was asked for. */
void DDalphaAMG_initialize(DDalphaAMG_init *init, DDalphaAMG_parameters *parameters, DDalphaAMG_status *status);
void DDalphaAMG_get_parameters(DDalphaAMG_parameters *parameters);
void DDalphaAMG_update_parameters(DDalphaAMG_parameters *parameters, DDalphaAMG_status *status);
/* Of mu and both its shifts. `info` is the new mu. */
void DDalphaAMG_change_mu_sign(DDalphaAMG_status *status);
/* A duplicate of the Cartesian communicator, for the caller to free. */
MPI_Comm DDalphaAMG_get_communicator(void);

/* Copies the links. `info` is their plaquette, 3 on unit links, and `success` is 2 if there is a set-up. */
void DDalphaAMG_set_configuration(double *links, DDalphaAMG_status *status);
void DDalphaAMG_setup(DDalphaAMG_status *status);
/* The set-up follows the links, by as many sweeps as their step needs, whatever `iterations` is. */
void DDalphaAMG_update_setup(int iterations, DDalphaAMG_status *status);
/* Drops the set-up. */
void DDalphaAMG_free(void);
/* Drops everything. DDalphaAMG_initialize may follow. */
void DDalphaAMG_finalize(void);

/* `out` may be `in`. After a failure, any other `out` holds NaN. A solve needs a set-up, and gives its
 * true relative residual as `info`. */
void DDalphaAMG_apply_operator(double *out, double *in, DDalphaAMG_status *status);
void DDalphaAMG_preconditioner(double *out, double *in, DDalphaAMG_status *status);
void DDalphaAMG_solve(double *out, double *in, double tolerance, DDalphaAMG_status *status);

/* out = D(-mu)^-1 gamma_5 P D(mu)^-1 gamma_5 P in, where P keeps all sites, the odd or the even ones.
 * Afterwards mu and its shifts have the other sign. `info` bounds the residual of the whole product, and
 * meets the tolerance as far as rounding allows. */
void DDalphaAMG_solve_squared(double *out, double *in, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_squared_odd(double *out, double *in, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_squared_even(double *out, double *in, double tolerance, DDalphaAMG_status *status);

/* A doublet without a splitting: the first flavour has mu, and the second -mu. The squared solves end
 * with that flavour's operator, and leave the sign of mu. */
void DDalphaAMG_apply_operator_doublet(double *out1, double *in1, double *out2, double *in2, DDalphaAMG_status *status);
void DDalphaAMG_solve_doublet(double *out1, double *in1, double *out2, double *in2, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_doublet_with_guess(double *out1, double *in1, double *out2, double *in2, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_doublet_squared(double *out1, double *in1, double *out2, double *in2, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_doublet_squared_odd(double *out1, double *in1, double *out2, double *in2, double tolerance, DDalphaAMG_status *status);
void DDalphaAMG_solve_doublet_squared_even(double *out1, double *in1, double *out2, double *in2, double tolerance, DDalphaAMG_status *status);

/* On the 24 doubles of each site of this rank. `saxpy` gives x + a y. */
void DDalphaAMG_define_vector_const(double *vector, double re, double im);
void DDalphaAMG_define_vector_rand(double *vector);
double DDalphaAMG_vector_norm(double *vector);
void DDalphaAMG_vector_saxpy(double *out, double a, double *x, double *y);

/* These only link. Each fails with a message that says what to use. */
void DDalphaAMG_solve_ms_doublet(double **out1, double *in1, double **out2, double *in2, double *even_shifts, double *odd_shifts, int count, double *tolerances, DDalphaAMG_status *status);
void DDalphaAMG_solve_ms_doublet_squared(double **out1, double *in1, double **out2, double *in2, double *even_shifts, double *odd_shifts, int count, double *tolerances, DDalphaAMG_status *status);
void DDalphaAMG_solve_ms_doublet_squared_odd(double **out1, double *in1, double **out2, double *in2, double *even_shifts, double *odd_shifts, int count, double *tolerances, DDalphaAMG_status *status);
void DDalphaAMG_solve_ms_doublet_squared_even(double **out1, double *in1, double **out2, double *in2, double *even_shifts, double *odd_shifts, int count, double *tolerances, DDalphaAMG_status *status);
void DDalphaAMG_preconditioner_doublet(double *out1, double *in1, double *out2, double *in2, DDalphaAMG_status *status);
void DDalphaAMG_restrict(float *out, float *in, int level, DDalphaAMG_status *status);
void DDalphaAMG_prolongate(float *out, float *in, int level, DDalphaAMG_status *status);
void DDalphaAMG_apply_coarse_operator(float *out, float *in, int level, DDalphaAMG_status *status);
float *DDalphaAMG_coarse_vector_alloc(int level);
void DDalphaAMG_coarse_vector_free(float *vector, int level);
void DDalphaAMG_coarse_vector_rand(float *vector, int level);
float DDalphaAMG_coarse_vector_residual(float *out, float *in, int level);
void DDalphaAMG_read_configuration(double *links, char *file, int format, DDalphaAMG_status *status);
void DDalphaAMG_read_vector(double *vector, char *file, int format, DDalphaAMG_status *status);
void DDalphaAMG_write_vector(double *vector, char *file, int format, DDalphaAMG_status *status);
void DDalphaAMG_test_routine(DDalphaAMG_status *status);

#ifdef __cplusplus
}
#endif

#endif
