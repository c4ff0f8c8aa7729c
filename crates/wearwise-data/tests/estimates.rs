//! Fits against the chains that made the data.

use wearwise_core::ndarray::{Array2, array};
use wearwise_core::{Limits, Random};
use wearwise_data::*;

fn largest_error(a: wearwise_core::ndarray::ArrayView2<f64>, b: &Array2<f64>) -> f64 {
    (&a - b).iter().fold(0.0, |most, error| error.abs().max(most))
}

#[test]
fn uneven_whole_gaps_recover_the_matrix() {
    let truth = array![[0.8, 0.15, 0.05], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]];
    let units = (0..5000).map(|unit| {
        let (mut random, mut state, mut records) = (Random::new(1, unit), 0, vec![(0.0, 0)]);
        for time in 1..12 {
            state = random.pick(truth.row(state).iter().copied());
            records.extend((random.uniform() < 0.3).then_some((f64::from(time), state)));
        }
        (unit.to_string(), records)
    });
    let fit = Histories::new(Scale::numbered(3).unwrap(), 1.0, units)
        .unwrap()
        .fit(&Limits::new())
        .unwrap();
    assert!(fit.stop.is_converged() && fit.rates.is_none() && fit.uninformed.is_empty());
    assert!(largest_error(fit.matrix.view(), &truth) < 0.015);
}

#[test]
fn arbitrary_times_recover_the_rates() {
    let units = (0..3000).map(|unit| {
        let mut random = Random::new(2, unit);
        let worn = -random.uniform().ln() / 0.5;
        let failed = worn - random.uniform().ln() / 0.25;
        let times = (0..4).map(|k| 2.0 * f64::from(k) + 1.9 * random.uniform());
        (
            unit.to_string(),
            times.map(|t| (t, usize::from(t > worn) + usize::from(t > failed))).collect(),
        )
    });
    let fit = Histories::new(Scale::numbered(3).unwrap(), 1.0, units)
        .unwrap()
        .fit(&Limits::new())
        .unwrap();
    let rates = fit.rates.unwrap();
    assert!(
        largest_error(rates.view(), &array![[-0.5, 0.5, 0.0], [0.0, -0.25, 0.25], [0.0, 0.0, 0.0]])
            < 0.025
    );
    let stays = rates.matrix(7.0).unwrap().view()[[0, 0]];
    assert!((stays - (7.0 * rates.view()[[0, 0]]).exp()).abs() < 1e-13);
}

#[test]
fn an_index_finds_the_wear_behind_its_sensors_and_survives_saving() {
    let (mut random, mut text) = (Random::new(3, 0), String::from("unit,time,a,b,c\n"));
    for (unit, time) in (0..20).flat_map(|unit| (0..30).map(move |time| (unit, time))) {
        let wear = f64::from(time / 10);
        text += &format!(
            "{unit},{time},{},0.1,{}\n",
            500.0 - 10.0 * wear + 0.3 * random.normal(),
            wear + 0.03 * random.normal()
        );
    }
    let table = Table::from_bytes("fleet", text.as_bytes()).unwrap();
    let readings =
        Readings::read(&table, &Layout::new(), &["a".into(), "b".into(), "c".into()]).unwrap();
    let index = HealthIndex::fit(&readings.select(&[0, 1, 2]), &Grading::clusters(3)).unwrap();
    assert!(index.explained() > 0.99 && index.weights()[0] < 0.0 && index.weights()[1] == 0.0);
    let saved: HealthIndex = serde_json::from_str(&serde_json::to_string(&index).unwrap()).unwrap();
    assert_eq!(
        Vec::from(saved.read(&table).unwrap().count().unwrap()),
        [[180, 20, 0], [0, 180, 20], [0, 0, 180]]
    );
    assert!(HealthIndex::fit(&readings, &Grading::limits(vec![1.0, -1.0])).is_err());
}
