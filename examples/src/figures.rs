use std::ops::Range;

use plotters::prelude::*;

use crate::Failure;

const FOLDER: &str = "target/figures";
const SIZE: (u32, u32) = (720, 440);
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(90, 90, 90),
];

/// A named line.
pub type Series = (String, Vec<(f64, f64)>);

type Chart<'a> = ChartContext<'a, SVGBackend<'a>, Cartesian2d<Axis, Axis>>;
type Axis = plotters::coord::types::RangedCoordf64;

fn extent(values: impl Iterator<Item = f64>, pad: f64) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let room = (pad * (high - low)).max(1e-6);
    low - room..high + room
}

/// Writes `target/figures/NAME.svg`. `words` are the title and the two axes.
fn draw(
    name: &str,
    words: [&str; 3],
    ranges: [Range<f64>; 2],
    fill: impl FnOnce(&mut Chart) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (mut svg, [x, y]) = (String::new(), ranges);
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)?;
        let mut frame = ChartBuilder::on(&area);
        frame
            .caption(words[0], ("sans-serif", 19))
            .margin(14)
            .x_label_area_size(46)
            .y_label_area_size(72);
        let mut chart = frame.build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 16))
            .x_desc(words[1])
            .y_desc(words[2])
            .draw()?;
        fill(&mut chart)?;
        area.present()?;
    }
    std::fs::create_dir_all(FOLDER)?;
    wearwise::data::write_atomically(format!("{FOLDER}/{name}.svg"), svg)?;
    println!("Drew {FOLDER}/{name}.svg");
    Ok(())
}

/// Draws lines. `words` are the title and the two axes.
///
/// # Errors
///
/// If the file cannot be written.
pub fn draw_lines(name: &str, words: [&str; 3], series: &[Series]) -> Result<(), Failure> {
    let points = || series.iter().flat_map(|line| &line.1);
    let (x, mut y) = (extent(points().map(|p| p.0), 0.02), extent(points().map(|p| p.1), 0.05));
    // Room for the legend above the lines.
    y.end += (y.end - y.start) * 0.09 * series.len() as f64;
    draw(name, words, [x, y], |chart| {
        for ((label, points), colour) in series.iter().zip(COLOURS.into_iter().cycle()) {
            let line = chart.draw_series(
                LineSeries::new(points.iter().copied(), colour.filled().stroke_width(2))
                    .point_size(2),
            )?;
            line.label(label).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(3))
            });
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 16))
            .background_style(WHITE.mix(0.9))
            .draw()?)
    })
}

/// Draws a value over an even grid, darker where it is higher and grey where there is none.
///
/// # Errors
///
/// If the file cannot be written.
pub fn draw_map(
    name: &str,
    words: [&str; 3],
    step: f64,
    cells: &[(f64, f64, Option<f64>)],
) -> Result<(), Failure> {
    let values = extent(cells.iter().filter_map(|cell| cell.2), 0.0);
    let title = format!(
        "{}: {:.1} (light) to {:.1} (dark); grey is infeasible",
        words[0], values.start, values.end
    );
    let edges = |of: fn(&(f64, f64, Option<f64>)) -> f64| {
        extent(cells.iter().flat_map(|c| [of(c) - step / 2.0, of(c) + step / 2.0]), 0.0)
    };
    draw(
        name,
        [&title, words[1], words[2]],
        [edges(|cell| cell.0), edges(|cell| cell.1)],
        |chart| {
            chart.draw_series(cells.iter().map(|&(x, y, value)| {
                let shade = value.map(|value| {
                    0.88 - 0.68 * (value - values.start) / (values.end - values.start)
                });
                let colour =
                    shade.map_or(HSLColor(0.0, 0.0, 0.75), |shade| HSLColor(0.57, 0.8, shade));
                Rectangle::new(
                    [(x - step / 2.0, y - step / 2.0), (x + step / 2.0, y + step / 2.0)],
                    colour.filled(),
                )
            }))?;
            Ok(())
        },
    )
}
