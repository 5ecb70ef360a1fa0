//! An action by the names of its parameters.

use equigrid_dirac::Action;

/// Values other than the defaults. Every parameter needs at least one.
const SAMPLES: &[(&str, &str)] = &[
    ("csw", "1.7692307692307692"),
    ("boundary", "Periodic"),
    ("boundary", "1 i, 0.6+0.8i,-1"),
    ("boundary", "open"),
    ("boundary", "1,1,i,open"),
    ("cf", "1.3"),
    ("mu", "-0.00072"),
    ("rho", "0.1"),
    ("smear", "stout3d:2:0.14"),
    ("smear", "HYP:1:0.75,0.6,0.3"),
    ("projection", "polar"),
    ("xi0", "4.3"),
    ("nu", "1.265"),
    ("cs", "1.589327"),
    ("ct", "1"),
    ("clover", "exponential"),
    ("domain_wall", "12:1.8:1.5,0.5"),
];

fn read_back(action: Action) -> Action {
    let with = |sum: Action, (name, value)| sum.with(name, &format!("{value}")).unwrap();
    action.settings().fold(Action::new(action.mass), with)
}

#[test]
fn every_parameter_changes_the_action_and_is_read_back_exactly() {
    for parameter in Action::PARAMETERS {
        assert!(SAMPLES.iter().any(|(name, _)| *name == parameter.name), "{parameter:?}");
    }
    let (plain, mut all) = (Action::new(-0.3), Action::new(-0.3));
    assert_eq!(read_back(plain), plain);
    for (name, text) in SAMPLES {
        let alone = plain.with(name, text).unwrap();
        all = all.with(name, text).unwrap();
        assert_ne!(alone, plain, "{name}");
        assert_eq!((read_back(alone), read_back(all)), (alone, all), "{name}");
    }
}

#[test]
fn a_plain_action_has_only_the_keys_of_the_first_release() {
    let names: Vec<_> = Action::new(0.0).settings().map(|(name, _)| name).collect();
    assert_eq!(names, ["csw", "boundary"]);
}

#[test]
fn nonsense_is_refused_under_the_parameters_name() {
    for name in Action::PARAMETERS.iter().map(|parameter| parameter.name).chain(["cws"]) {
        for text in ["", "nan", "1e999", "1:2:3:4:5", "é"] {
            let message = Action::new(0.0).with(name, text).unwrap_err().to_string();
            assert!(message.contains(&format!("`{name}`")), "{text}: {message}");
        }
    }
}
