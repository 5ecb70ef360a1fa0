/* The operator as tmLQCD's users write it, site by site, with the whole lattice on every rank. */
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef double complex number;
typedef struct { number at[3][3]; } matrix;

enum { T = 8, Z = 4, Y = 4, X = 4, VOLUME = T * Z * Y * X };
enum sites { EVEN, ODD, ALL };
typedef struct { number at[VOLUME][12]; } spinor;
typedef struct { double kappa, csw, twist[2]; } quark;

static const int extent[4] = {T, Z, Y, X}, stride[4] = {Z * Y * X, Y * X, X, 1};
static const double pi = 3.14159265358979323846;
static matrix links[VOLUME][4];
/* A factor on each link of an axis, and a further one on the last links in time. */
static number phase[4], last_phase;

/* Each row of a gamma matrix has one entry: its column, and its value. */
static const int column[4][4] = {{2, 3, 0, 1}, {2, 3, 0, 1}, {3, 2, 1, 0}, {3, 2, 1, 0}};
static const number entry[4][4] = {{-1, -1, -1, -1}, {-I, I, I, -I}, {-1, 1, 1, -1}, {-I, -I, I, I}};

static int coordinate(int site, int axis) { return site / stride[axis] % extent[axis]; }

static int parity(int site) {
    return (coordinate(site, 0) + coordinate(site, 1) + coordinate(site, 2) + coordinate(site, 3)) % 2;
}

static int step(int site, int axis, int way) {
    int from = coordinate(site, axis);
    return site + ((from + way + extent[axis]) % extent[axis] - from) * stride[axis];
}

static number noise(void) {
    double re = rand() / (double)RAND_MAX - 0.5;
    return re + I * (rand() / (double)RAND_MAX - 0.5);
}

static matrix times(matrix a, matrix b) {
    matrix c = {0};
    for (int i = 0; i < 27; i++) c.at[i / 9][i % 3] += a.at[i / 9][i / 3 % 3] * b.at[i / 3 % 3][i % 3];
    return c;
}

static matrix link(int site, int axis, int way) {
    if (way > 0) return links[site][axis];
    matrix adjoint, *back = &links[step(site, axis, -1)][axis];
    for (int i = 0; i < 9; i++) adjoint.at[i / 3][i % 3] = conj(back->at[i % 3][i / 3]);
    return adjoint;
}

/* Turns each link in each of its three SU(2) subgroups, by about `size`. */
static void stir(double size) {
    for (int i = 0; i < 12 * VOLUME; i++) {
        int p = i % 3, q = (i + 1) % 3;
        number a = 1 + size * noise(), b = size * noise();
        double norm = hypot(cabs(a), cabs(b));
        matrix turn = {0}, *u = &links[i / 12][i / 3 % 4];
        turn.at[p][p] = a / norm, turn.at[p][q] = b / norm, turn.at[3 - p - q][3 - p - q] = 1;
        turn.at[q][p] = -conj(b) / norm, turn.at[q][q] = conj(a) / norm;
        *u = times(turn, *u);
    }
}

static void draw_links(void) {
    for (int i = 0; i < 4 * VOLUME; i++) links[i / 4][i % 4] = (matrix){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    stir(0.8);
}

static matrix leaf(int site, int mu, int way_mu, int nu, int way_nu) {
    int next = step(site, mu, way_mu), far = step(next, nu, way_nu), last = step(site, nu, way_nu);
    return times(times(link(site, mu, way_mu), link(next, nu, way_nu)),
                 times(link(far, mu, -way_mu), link(last, nu, -way_nu)));
}

/* F of each site and plane, antihermitian. */
static matrix strength[VOLUME][4][4];

/* Fills `strength`, and gives the plaquette. */
static double measure_links(void) {
    double sum = 0;
    for (int site = 0; site < VOLUME; site++)
        for (int mu = 0; mu < 4; mu++)
            for (int nu = mu + 1; nu < 4; nu++) {
                matrix leaves[4] = {leaf(site, mu, 1, nu, 1), leaf(site, nu, 1, mu, -1),
                                    leaf(site, mu, -1, nu, -1), leaf(site, nu, -1, mu, 1)};
                matrix f = {0};
                for (int i = 0; i < 36; i++) {
                    int a = i / 3 % 3, b = i % 3;
                    f.at[a][b] += (leaves[i / 9].at[a][b] - conj(leaves[i / 9].at[b][a])) / 8;
                }
                strength[site][mu][nu] = f;
                sum += creal(leaves[0].at[0][0] + leaves[0].at[1][1] + leaves[0].at[2][2]);
            }
    return sum / (18 * VOLUME);
}

static void add_product(number *out, number factor, const matrix *u, const number *in) {
    for (int i = 0; i < 9; i++) out[i / 3] += factor * u->at[i / 3][i % 3] * in[i % 3];
}

static void add_hop(number *out, const spinor *in, int site, int mu, int way) {
    int next = step(site, mu, way), owner = way > 0 ? site : next;
    number factor = phase[mu] * (mu == 0 && coordinate(owner, 0) == T - 1 ? last_phase : 1);
    factor = -0.5 * (way > 0 ? factor : conj(factor));
    matrix u = link(site, mu, way);
    for (int s = 0; s < 4; s++) {
        add_product(out + 3 * s, factor, &u, in->at[next] + 3 * s);
        add_product(out + 3 * s, -way * factor * entry[mu][s], &u, in->at[next] + 3 * column[mu][s]);
    }
}

static spinor dirac(quark q, const spinor *in) {
    spinor out;
    for (int site = 0; site < VOLUME; site++) {
        number *to = out.at[site];
        for (int i = 0; i < 12; i++)
            to[i] = (0.5 / q.kappa + (i < 6 ? I : -I) * q.twist[parity(site)]) * in->at[site][i];
        for (int mu = 0; mu < 4; mu++) {
            add_hop(to, in, site, mu, 1);
            add_hop(to, in, site, mu, -1);
            for (int nu = mu + 1; nu < 4; nu++)
                for (int s = 0; s < 4; s++) {
                    int middle = column[mu][s];
                    add_product(to + 3 * s, -0.5 * q.csw * entry[mu][s] * entry[nu][middle],
                                &strength[site][mu][nu], in->at[site] + 3 * column[nu][middle]);
                }
        }
    }
    return out;
}

/* gamma_5 on the `kept` sites, and zero on the others. */
static spinor gamma5(const spinor *in, enum sites kept) {
    spinor out;
    for (int site = 0; site < VOLUME; site++)
        for (int i = 0; i < 12; i++)
            out.at[site][i] = (kept == ALL || (int)kept == parity(site)) * (i < 6 ? 1 : -1) * in->at[site][i];
    return out;
}

/* |a - b| / |b| */
static double distance(const spinor *a, const spinor *b) {
    double apart = 0, size = 0;
    for (int i = 0; i < 12 * VOLUME; i++) {
        number own = b->at[i / 12][i % 12], gap = a->at[i / 12][i % 12] - own;
        apart += creal(gap * conj(gap)), size += creal(own * conj(own));
    }
    return sqrt(apart / size);
}
