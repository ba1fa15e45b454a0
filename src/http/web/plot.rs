//! Dots and lines on two axes, as SVG. It needs no script, and each dot says what it is when it is pointed at.

use maud::{Markup, html};

use super::words;

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 300.0;
const LEFT: f64 = 84.0;
const MARGIN: f64 = 14.0;
const BELOW: f64 = 44.0;

pub struct Dot {
    pub x: f64,
    pub y: f64,
    pub title: String,
    /// Written beside a dot that stands out.
    pub label: Option<String>,
    pub stands_out: bool,
}

pub struct Line {
    pub label: String,
    /// A class that gives it its colour.
    pub tone: &'static str,
    pub points: Vec<(f64, f64)>,
}

pub struct Plot {
    /// What it shows, for those who cannot see it.
    pub description: String,
    pub x_label: String,
    pub has_x_ticks: bool,
    /// Whether y is a time in seconds. Its scale is then one of ratios, since limits lie far above the runs.
    pub is_of_durations: bool,
    pub dots: Vec<Dot>,
    pub lines: Vec<Line>,
}

struct Axis {
    low: f64,
    high: f64,
}

impl Axis {
    fn over(values: impl Iterator<Item = f64> + Clone) -> Self {
        let low = values.clone().fold(f64::INFINITY, f64::min);
        let high = values.fold(f64::NEG_INFINITY, f64::max);
        let room = if high > low { high / 20.0 - low / 20.0 } else { (low.abs() / 10.0).max(1.0) };
        Self { low: low - room, high: high + room }
    }

    /// From 0 to 1.
    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// A few round numbers, no closer than `least_step`.
    fn ticks(&self, least_step: f64) -> Vec<f64> {
        let rough = ((self.high - self.low) / 6.0).max(least_step);
        let exponent = rough.log10().floor();
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * 10_f64.powf(exponent) >= rough).unwrap_or(10.0);
        let first = (self.low / (factor * 10_f64.powf(exponent))).ceil();
        // Through its text, so that 0.3 does not come out as 0.30000000000000004.
        let tick = |steps: u8| format!("{}e{exponent}", (first + f64::from(steps)) * factor).parse::<f64>().ok();
        (0..8).filter_map(tick).filter(|tick| *tick <= self.high).collect()
    }
}

impl Plot {
    pub fn draw(&self) -> Markup {
        const DURATIONS: [i64; 12] = [1, 3, 10, 30, 60, 300, 1_200, 3_600, 14_400, 86_400, 345_600, 1_728_000];
        let scaled = |y: f64| if self.is_of_durations { y.max(0.1).ln() } else { y };
        let points = self
            .dots
            .iter()
            .map(|dot| (dot.x, dot.y))
            .chain(self.lines.iter().flat_map(|line| line.points.iter().copied()));
        let across = Axis::over(points.clone().map(|(x, _)| x));
        let up = Axis::over(points.map(|(_, y)| scaled(y)));
        let x_of = |x: f64| (LEFT + across.share(x) * (WIDTH - LEFT - MARGIN)).round();
        let y_of = |y: f64| (HEIGHT - BELOW - up.share(scaled(y)) * (HEIGHT - BELOW - MARGIN)).round();
        let y_ticks: Vec<_> = if self.is_of_durations {
            let within = DURATIONS.into_iter().filter(|seconds| (up.low..=up.high).contains(&scaled(*seconds as f64)));
            within.map(|seconds| (seconds as f64, words::duration(seconds))).collect()
        } else {
            up.ticks(0.0).into_iter().map(|tick| (tick, words::number(tick + 0.0))).collect()
        };
        let path =
            |line: &Line| line.points.iter().map(|(x, y)| format!("{},{} ", x_of(*x), y_of(*y))).collect::<String>();
        html! {
            div.scroll role="region" aria-label=(self.x_label) tabindex="0" {
                svg.plot viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(self.description) {
                    @for (tick, label) in &y_ticks {
                        line.axis x1=(LEFT) x2=(WIDTH) y1=(y_of(*tick)) y2=(y_of(*tick)) {}
                        text.end x=(LEFT - 8.0) y=(y_of(*tick) + 4.0) { (label) }
                    }
                    @if self.has_x_ticks { @for tick in across.ticks(1.0) { text x=(x_of(tick)) y=(HEIGHT - BELOW + 16.0) { (words::number(tick + 0.0)) } } }
                    text x=(LEFT.midpoint(WIDTH)) y=(HEIGHT - 6.0) { (self.x_label) }
                    @for line in &self.lines { polyline.(line.tone) points=(path(line)) {} }
                    @for dot in &self.dots {
                        circle.bad[dot.stands_out] cx=(x_of(dot.x)) cy=(y_of(dot.y)) r=(if dot.stands_out { 6 } else { 4 }) { title { (dot.title) } }
                        @if let Some(label) = &dot.label {
                            @let is_right = across.share(dot.x) > 0.7;
                            text.named.end[is_right].start[!is_right] x=(x_of(dot.x) + if is_right { -10.0 } else { 10.0 }) y=(y_of(dot.y) + 4.0) { (label) }
                        }
                    }
                }
            }
            ul.legend { @for line in &self.lines { li.(line.tone) { (line.label) } } }
        }
    }
}
