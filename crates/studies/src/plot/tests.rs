use super::*;
use crate::scan::Curve;

fn row(model: &str, mass: f64, count: f64) -> Row {
    let curve = Curve { stage: "smoother".into(), bin: 2, costs: vec![1.0, 0.1, 0.0] };
    Row {
        iterations: Statistic::of(&[count - 1.0, count + 1.0]),
        solve_seconds: Statistic::of(&[count / 100.0]),
        setup_seconds: Some(2.0),
        curves: vec![curve],
        ..Row::new(model, mass)
    }
}

#[test]
fn a_failed_point_is_a_lower_bound_and_not_a_dot() {
    let mut rows = [row("chiral", -0.5, 50.0), row("chiral", -0.54, 900.0)];
    let converged = iterations("Scan", &rows, Some(-0.541)).unwrap();
    rows[1].failure = Some("no convergence".into());
    let failed = iterations("Scan", &rows, Some(-0.541)).unwrap();
    assert_eq!([&converged, &failed].map(|svg| svg.matches("<circle").count()), [2, 1]);
    assert!(failed.contains("lower bound") && !converged.contains("lower bound"));
}

#[test]
fn masses_past_the_critical_one_are_still_drawn() {
    let rows = [row("a<b", -0.5, 50.0), row("a<b", -0.6, 60.0)];
    let svg = seconds(&rows, Some(-0.55)).unwrap();
    assert_eq!(svg.matches("<circle").count(), 4);
    assert!(svg.contains("a&lt;b"));
}

#[test]
fn users_models_do_not_take_the_colour_of_a_named_one() {
    let rows = ["mine", "none", "yours"].map(|model| row(model, 0.0, 5.0));
    let [a, b, c] = ["mine", "none", "yours"].map(|m| series_of(m, &rows, Vec::new()).colour);
    assert!(a != b && b != c && a != c);
}

#[test]
fn a_shared_training_curve_appears_once() {
    let svg = training(&[row("plain", -0.5, 9.0), row("galerkin", -0.5, 9.0)]).unwrap();
    assert!(svg.contains("galerkin") && !svg.contains("plain"));
}

#[test]
fn one_point_makes_a_figure_and_none_an_error() {
    assert_eq!(spectrum("One", &[C64::ZERO]).unwrap().matches("<circle").count(), 1);
    assert!(spectrum("NaN", &[f64::NAN.into()]).is_err() && training(&[]).is_err());
}

#[test]
fn ticks_are_short() {
    let labels = [1e-5, 0.0005, 0.1 + 0.2, -0.0, 2000.0].map(|tick| scale::Scale::label(&tick));
    assert_eq!(labels, ["1e-5", "0.0005", "0.3", "0", "2000"]);
}
