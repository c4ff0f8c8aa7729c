//! Section 6.1 of Zhang, Castro and Gámiz: learn a drivetrain's wear from 200 paths of 50 steps,
//! plan with the fit, and price that plan in the true model.

use wearwise::pomdp::PolicyGraph;
use wearwise::prelude::*;
use wearwise::{Observation, Random};
use wearwise_examples::{Failure, draw_lines};

fn model(wear: HiddenWear) -> Result<TwoComponent, Failure> {
    let (bearing, gearbox) =
        (Component::new(vec![10.0, 20.0, 30.0], 30.0), Component::new(vec![5.0, 40.0], 100.0));
    Ok(TwoComponent::new(wear, bearing, gearbox, 10.0, Criterion::discounted(0.95)?)?)
}

fn main() -> Result<(), Failure> {
    let bearing =
        StochasticMatrix::from_rows(&[[0.8, 0.2, 0.0], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]])?;
    let gearbox = [0.8, 0.7, 0.5]
        .into_iter()
        .map(|p| StochasticMatrix::from_rows(&[[p, 1.0 - p], [0.0, 1.0]]));
    let truth = HiddenWear::driven(
        bearing.clone(),
        gearbox.collect::<Result<_, _>>()?,
        StochasticMatrix::from_rows(&[[0.8, 0.2], [0.2, 0.8]])?,
    )?;

    let (mut random, mut paths) = (Random::new(61, 0), vec![vec![Observation::new(None); 51]; 200]);
    for path in &mut paths {
        let mut state = 0;
        for seen in path.iter_mut() {
            (seen.covariate, state) =
                (Some(state), random.pick(bearing.view().row(state).iter().copied()));
        }
        truth.hmm().sample(path, &mut random)?;
        path[0].signal = None;
    }

    let fit = BaumWelch::new(2).starts(30).fit(&paths)?;
    let staying: Vec<f64> = fit.hmm.matrices().iter().map(|matrix| matrix.view()[[0, 0]]).collect();
    println!("The gearbox stays sound with {staying:.3?}; truly 0.8, 0.7, 0.5.");
    println!("The signal is right with {:.3}; truly 0.8, 0.8.", fit.hmm.signal().view().diag());
    println!(
        "The bearing stays with {:.3}; truly 0.8, 0.7, 1.",
        fit.covariate_matrix.view().diag()
    );

    let fitted = model(HiddenWear::driven(
        fit.covariate_matrix.clone(),
        fit.hmm.matrices().to_vec(),
        fit.hmm.signal().clone(),
    )?)?;
    let (plan, world) = (fitted.solve()?, model(truth)?);
    let (believed, real) = (fitted.to_pomdp()?, world.to_pomdp()?);
    let price = PolicyGraph::new(&believed, &plan.policy, 500)?
        .in_model(&real)?
        .evaluate(Criterion::discounted(0.95)?, &Limits::new())?;
    println!(
        "The fitted plan expects {:.3}, and truly costs {:.3}. The optimum is {:.3}.",
        plan.value(),
        price.midpoint(),
        world.solve()?.value()
    );

    let trace = (0..).map(f64::from).zip(fit.trace).skip(1).take(60).collect();
    draw_lines(
        "drivetrain-trace",
        ["Baum-Welch", "iteration", "log-likelihood"],
        &[("the best of 30 starts".into(), trace)],
    )
}
