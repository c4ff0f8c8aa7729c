use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::amount;
use crate::Result;

const WIDTH: u32 = 760;
const FONT: (&str, u32) = ("sans-serif", 16);
/// More rows of bands than this get thinner, and only some get a label.
const ROOMY: usize = 20;

/// Okabe and Ito's colours, which most people can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(240, 228, 66),
];

/// From, to, and the action in between.
pub(crate) type Band = (f64, f64, usize);

pub(crate) struct Figure {
    pub(super) caption: String,
    axes: [String; 2],
    kind: Kind,
}

enum Kind {
    Bands { rows: Vec<(String, Vec<Band>)>, actions: Vec<String> },
    Curve { points: Vec<(f64, f64)>, marked: Option<(f64, f64)> },
}

/// Doing nothing is pale, and the last action is red.
fn colour(action: usize, actions: usize) -> RGBColor {
    match action {
        0 => RGBColor(222, 230, 237),
        _ if action + 1 == actions => RGBColor(213, 94, 0),
        _ if actions <= COLOURS.len() + 2 => COLOURS[action - 1],
        _ => {
            let mix = |light: f64, dark: f64| {
                (light + (dark - light) * action as f64 / (actions - 2) as f64) as u8
            };
            RGBColor(mix(180.0, 5.0), mix(225.0, 45.0), mix(245.0, 110.0))
        }
    }
}

fn short(label: &str) -> String {
    let kept: String =
        label.chars().take(18).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if label.chars().count() > 18 { kept + "…" } else { kept }
}

impl Figure {
    /// A labelled row of bands for each state.
    pub(crate) fn bands(
        caption: &str,
        axes: [&str; 2],
        rows: Vec<(String, Vec<Band>)>,
        actions: Vec<String>,
    ) -> Self {
        Self {
            caption: caption.into(),
            axes: axes.map(String::from),
            kind: Kind::Bands { rows, actions },
        }
    }

    pub(crate) fn curve(
        caption: &str,
        axes: [&str; 2],
        points: Vec<(f64, f64)>,
        marked: Option<(f64, f64)>,
    ) -> Self {
        Self {
            caption: caption.into(),
            axes: axes.map(String::from),
            kind: Kind::Curve { points, marked },
        }
    }

    pub(super) fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        match &self.kind {
            Kind::Bands { rows, actions } => {
                let is_used = |&action: &usize| {
                    rows.iter().flat_map(|row| &row.1).any(|band| band.2 == action)
                };
                let used: Vec<usize> = (0..actions.len()).filter(is_used).collect();
                let legend = 24 * used.len().div_ceil(4) as u32 + 6;
                let height = legend + 70 + 28 * rows.len().clamp(2, ROOMY) as u32;
                let (top, rest) = SVGBackend::with_string(&mut svg, (WIDTH, height))
                    .into_drawing_area()
                    .split_vertically(legend);
                for (k, action) in (0..).zip(used) {
                    let (x, y) = (60 + k % 4 * 170, 6 + k / 4 * 24);
                    top.draw(&Rectangle::new(
                        [(x, y), (x + 16, y + 16)],
                        colour(action, actions.len()).filled(),
                    ))?;
                    top.draw(&Text::new(short(&actions[action]), (x + 22, y + 2), FONT))?;
                }
                self.draw_bands(&rest, rows, actions.len())?;
                rest.present()?;
            }
            Kind::Curve { points, marked } => {
                let area = SVGBackend::with_string(&mut svg, (WIDTH, 320)).into_drawing_area();
                self.draw_curve(&area, points, *marked)?;
                area.present()?;
            }
        }
        Ok(svg)
    }

    fn draw_bands(
        &self,
        area: &DrawingArea<SVGBackend, Shift>,
        rows: &[(String, Vec<Band>)],
        actions: usize,
    ) -> Result<()> {
        let end = rows.iter().flat_map(|row| &row.1).fold(1.0, |end, band| band.1.max(end));
        let room =
            45 + 8 * rows.iter().map(|row| short(&row.0).chars().count()).max().unwrap_or(0) as u32;
        let mut builder = ChartBuilder::on(area);
        builder.margin(8).margin_right(20).x_label_area_size(48).y_label_area_size(room);
        let mut chart = builder.build_cartesian_2d(0.0..end, 0.0..rows.len() as f64)?;
        let tick = |x: &f64| if end > 1.0 && x.fract() != 0.0 { String::new() } else { amount(*x) };
        chart
            .configure_mesh()
            .disable_mesh()
            .y_labels(0)
            .x_label_formatter(&tick)
            .label_style(FONT)
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .draw()?;
        let (gap, style) = (
            if rows.len() > ROOMY { 0.0 } else { 0.05 },
            TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center)),
        );
        for (k, (label, bands)) in rows.iter().enumerate() {
            let top = (rows.len() - k) as f64;
            let draw = |&(from, to, action): &Band| {
                Rectangle::new(
                    [(from, top - gap), (to, top - 1.0 + gap)],
                    colour(action, actions).filled(),
                )
            };
            chart.draw_series(bands.iter().map(draw))?;
            if k.is_multiple_of(rows.len().div_ceil(ROOMY)) {
                let ((x, y), (left, up)) =
                    (chart.backend_coord(&(0.0, top - 0.5)), area.get_base_pixel());
                area.draw_text(&short(label), &style, (x - left - 8, y - up))?;
            }
        }
        Ok(())
    }

    fn draw_curve(
        &self,
        area: &DrawingArea<SVGBackend, Shift>,
        points: &[(f64, f64)],
        marked: Option<(f64, f64)>,
    ) -> Result<()> {
        let range = |of: fn(&(f64, f64)) -> f64| {
            let (low, high) = points
                .iter()
                .chain(&marked)
                .map(of)
                .fold((f64::MAX, f64::MIN), |(l, h), v| (l.min(v), h.max(v)));
            let pad = (0.04 * (high - low)).max(1e-4 * high.abs()).max(1e-6);
            low - pad..high + pad
        };
        let mut builder = ChartBuilder::on(area);
        builder.margin(12).x_label_area_size(48).y_label_area_size(84);
        let mut chart =
            builder.build_cartesian_2d(range(|point| point.0), range(|point| point.1))?;
        let tick = |value: &f64| amount(if value.abs() < 1e-14 { 0.0 } else { *value });
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(RGBColor(228, 232, 236))
            .x_labels(8)
            .y_labels(6)
            .label_style(FONT);
        mesh.x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .draw()?;
        chart.draw_series(LineSeries::new(
            points.iter().copied(),
            RGBColor(0, 114, 178).stroke_width(2),
        ))?;
        chart.draw_series(
            marked.map(|point| Circle::new(point, 5, RGBColor(213, 94, 0).filled())),
        )?;
        Ok(())
    }
}
