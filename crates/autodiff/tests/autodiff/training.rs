use equigrid_autodiff::{Adam, Cost, Error, Parameters, Schedule, Tape, Trainer, train};
use equigrid_linear::{C64, Flat};
use num_complex::Complex32;

use crate::V;

fn one_weight<W: Flat>(value: W) -> Parameters<W> {
    let mut parameters = Parameters::new();
    parameters.add("w", value).unwrap();
    parameters
}

fn norm<W: Flat>(_: usize, tape: &mut Tape<W>) -> Result<Cost, Error> {
    let w = tape.parameter(tape.parameters().find("w").unwrap());
    Ok(tape.norm_sqr(w))
}

#[test]
fn adam_follows_the_textbook_for_each_part() -> Result<(), Error> {
    let mut parameters = one_weight(vec![C64::new(1.0, -1e-7); 20_000]);
    train(&mut parameters, Schedule::new(5, 0.1).decay(1e-4), norm)?;
    let expected = [1.0, -1e-7].map(|mut w: f64| {
        let (mut m, mut v) = (0.0, 0.0);
        for t in 1..=5 {
            (m, v) = (0.9 * m + 0.2 * w, 0.999 * v + 0.004 * w * w);
            let spread = (v / (1.0 - 0.999_f64.powi(t))).sqrt();
            w -= 0.1_f64.powi(t) * m / (1.0 - 0.9_f64.powi(t)) / (spread + 1e-8);
        }
        w
    });
    let (_, weight) = parameters.iter().next().unwrap();
    assert!(weight.iter().all(|w| (w - C64::new(expected[0], expected[1])).norm() < 1e-13));
    Ok(())
}

#[test]
fn a_pace_multiplies_the_rate_of_its_weight() -> Result<(), Error> {
    let mut plain = one_weight(vec![C64::new(1.0, 2.0)]);
    let (mut paced, id) = (plain.clone(), plain.find("w").unwrap());
    paced.set_pace(id, 4.0)?;
    train(&mut plain, Schedule::new(5, 0.5), norm)?;
    train(&mut paced, Schedule::new(5, 0.125), norm)?;
    assert_eq!(paced.get(id), plain.get(id));
    assert!([0.0, -1.0, f64::NAN].iter().all(|&pace| paced.set_pace(id, pace).is_err()));
    Ok(())
}

#[test]
fn a_resumed_training_is_the_same_training() -> Result<(), Error> {
    let schedule = Schedule::new(20, 0.1).decay(0.1);
    let mut whole = one_weight(vec![C64::new(1.0, 2.0)]);
    let mut parts = whole.clone();
    let curve = train(&mut whole, schedule, norm)?;

    let mut first = Trainer::new(schedule)?;
    first.run(&mut parts, 7, norm)?;
    let mut adam = Adam::new();
    parts.ids().for_each(|id| adam.set_moments(id, first.adam().moments(id).unwrap().clone()));
    let mut second = Trainer::resume(schedule, adam, first.curve().to_vec())?;
    second.run(&mut parts, usize::MAX, norm)?;
    assert!(second.is_finished() && !first.is_finished());
    assert_eq!(second.curve(), curve);
    assert!(parts.iter().eq(whole.iter()));
    Ok(())
}

#[test]
fn moments_never_become_subnormal() -> Result<(), Error> {
    let mut parameters = one_weight(vec![Complex32::new(1.0, 1e-20)]);
    let id = parameters.find("w").unwrap();
    let mut trainer = Trainer::new(Schedule::new(1200, 1e-3))?;
    while !trainer.is_finished() {
        trainer.run(&mut parameters, 1, |step, tape| Ok(f64::from(step == 0) * norm(0, tape)?))?;
        let moments = trainer.adam().moments(id).unwrap();
        let mut reals = moments.first.reals().iter().chain(moments.second.reals());
        assert!(!reals.any(|x| x.is_subnormal()));
    }
    Ok(())
}

#[test]
fn failures_name_their_cause() {
    let run = |start: f64, schedule| {
        train(&mut one_weight::<V>(vec![start.into()]), schedule, norm).unwrap_err().to_string()
    };
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(run(1.0, Schedule::new(5, rate)).contains("learning rate"));
        assert!(run(1.0, Schedule::new(5, 0.1).decay(rate)).contains("decay"));
    }
    assert!(run(1.0, Schedule::new(5, 1e5)).contains("diverged at step 1"));
    assert!(run(f64::NAN, Schedule::new(5, 0.1)).contains("cost is not finite"));
    assert!(run(1e154, Schedule::new(5, 0.1)).contains("gradient of `w`"));

    let mut frozen = one_weight(vec![C64::ONE]);
    frozen.train_only([]);
    assert!(matches!(train(&mut frozen, Schedule::new(5, 0.1), norm), Err(Error::NothingToTrain)));
}
