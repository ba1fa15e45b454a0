//! Dots and lines on two axes, as SVG. It needs no script, and each dot says what it is when it is pointed at.
//!
//! Places are percentages, so that the plot takes any width while its text and dots keep their size.

use maud::{Markup, html};

use super::words;
use crate::model::text;

const LONGEST_LABEL: usize = 24;
/// The room that such a label needs, in percent of the narrowest plot that shows labels.
const LABEL_WIDTH: f64 = 42.0;
const LABEL_HEIGHT: f64 = 6.0;

pub struct Dot {
    pub x: f64,
    pub y: f64,
    pub title: String,
    /// Written beside a dot that stands out, where there is room.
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

    /// From 0 to 100.
    fn percent(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low) * 100.0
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

struct Label<'a> {
    text: &'a str,
    /// Its dot's place.
    x: f64,
    y: f64,
}

impl Label<'_> {
    fn is_left_of_dot(&self) -> bool {
        self.x > 50.0
    }

    fn start(&self) -> f64 {
        if self.is_left_of_dot() { self.x - LABEL_WIDTH } else { self.x }
    }

    fn covers(&self, other: &Self) -> bool {
        (self.start() - other.start()).abs() < LABEL_WIDTH && (self.y - other.y).abs() < LABEL_HEIGHT
    }

    fn draw(&self) -> Markup {
        let (side, gap) = if self.is_left_of_dot() { ("end", -10) } else { ("start", 10) };
        html! { text.named.(side) x=(place(self.x)) y=(place(self.y)) dx=(gap) { (text::shorten(self.text, LONGEST_LABEL)) } }
    }
}

fn place(percent: f64) -> String {
    format!("{percent:.2}%")
}

impl Plot {
    fn scaled(&self, y: f64) -> f64 {
        if self.is_of_durations { y.max(0.1).ln() } else { y }
    }

    fn y_ticks(&self, up: &Axis) -> Vec<(f64, String)> {
        const DURATIONS: [i64; 12] = [1, 3, 10, 30, 60, 300, 1_200, 3_600, 14_400, 86_400, 345_600, 1_728_000];
        if !self.is_of_durations {
            return up.ticks(0.0).into_iter().map(|tick| (tick, words::number(tick + 0.0))).collect();
        }
        let is_within = |seconds: &i64| (up.low..=up.high).contains(&self.scaled(*seconds as f64));
        DURATIONS.into_iter().filter(is_within).map(|seconds| (seconds as f64, words::duration(seconds))).collect()
    }

    pub fn draw(&self) -> Markup {
        let points = self
            .dots
            .iter()
            .map(|dot| (dot.x, dot.y))
            .chain(self.lines.iter().flat_map(|line| line.points.iter().copied()));
        let across = Axis::over(points.clone().map(|(x, _)| x));
        let up = Axis::over(points.map(|(_, y)| self.scaled(y)));
        let x_of = |x: f64| across.percent(x);
        let y_of = |y: f64| 100.0 - up.percent(self.scaled(y));
        let x_ticks = if self.has_x_ticks { across.ticks(1.0) } else { Vec::new() };
        let y_ticks = self.y_ticks(&up);
        let path = |line: &Line| {
            line.points.iter().map(|(x, y)| format!("{:.2},{:.2} ", x_of(*x), y_of(*y))).collect::<String>()
        };
        let mut labels: Vec<Label<'_>> = Vec::new();
        for dot in &self.dots {
            let Some(text) = &dot.label else { continue };
            let label = Label { text, x: x_of(dot.x), y: y_of(dot.y) };
            if !labels.iter().any(|earlier| label.covers(earlier)) {
                labels.push(label);
            }
        }
        html! {
            div.plot {
                // Unseen, they make the room on the left that the drawn ones need.
                div.margin { @for (_, label) in &y_ticks { div { (label) } } }
                svg role="img" aria-label=(self.description) {
                    @for (tick, label) in &y_ticks {
                        @let y = place(y_of(*tick));
                        line.axis x2="100%" y1=(y) y2=(y) {}
                        text.end y=(y) dx="-8" { (label) }
                    }
                    g.x-ticks { @for tick in &x_ticks { text x=(place(x_of(*tick))) y="100%" dy="10" { (words::number(tick + 0.0)) } } }
                    // The points of a line cannot be percentages.
                    svg viewBox="0 0 100 100" preserveAspectRatio="none" { @for line in &self.lines { polyline.(line.tone) points=(path(line)) {} } }
                    @for dot in &self.dots {
                        circle.bad[dot.stands_out] cx=(place(x_of(dot.x))) cy=(place(y_of(dot.y))) r=(if dot.stands_out { 6 } else { 4 }) { title { (dot.title) } }
                    }
                    @for label in &labels { (label.draw()) }
                }
                p { (self.x_label) }
            }
            ul.legend { @for line in &self.lines { li.(line.tone) { (line.label) } } }
        }
    }
}
