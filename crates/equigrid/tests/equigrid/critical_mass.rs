//! No critical slowing down, on a field that is small enough for every run of the tests.

use crate::support::*;

#[test]
fn iterations_stay_flat_towards_the_critical_mass_but_only_with_a_coarse_step() {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x8x8 --beta 5.6 --start hot --sweeps 8 --seed 6 -o rough");
    let spectrum = folder.json("spectrum rough --mass 0 --boundary periodic --count 1");
    let is_real = number(&spectrum["eigenvalues"][0][1]).abs() < 1e-6;
    assert!(is_real, "only a real mode makes the operator singular: {spectrum}");

    let growth = |model: &str| {
        let [near, far] = [0.0005, 0.04].map(|above| {
            let mass = number(&spectrum["critical_mass"]) + above;
            iterations(
                &folder.json(&format!("solve rough --boundary periodic --mass {mass} {model}")),
            )
        });
        near / far
    };
    folder.write("alone.toml", "model = 'fast'\nrestriction.kind = 'none'");
    let models = ["--model fast", "--model chiral --recipe short.toml", "--recipe alone.toml"];
    let [fast, chiral, alone] = models.map(growth);
    assert!(fast <= 1.35 && chiral <= 1.35 && alone > 1.5, "{fast}, {chiral} and {alone} times");
}
