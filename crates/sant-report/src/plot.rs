//! A chart as SVG that can stand alone in a paper. Curves differ in their marks as well as in their colours.

use std::fmt::Write;

use sant_diagnostics::markup::{clipped, escaped, width};

use crate::axis::{Axis, is_geometric, spans_decades};
use crate::chart::{Chart, Curve, MOST_CURVES, Point};
use crate::histogram::Histogram;

/// The size of the frame.
const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 240.0;
const TOP: f64 = 14.0;
const FONT: f64 = 12.0;
const LINE: f64 = 18.0;
/// The label of an axis is broken into so many lines at most.
const LABEL_LINES: usize = 3;
/// A curve with more points than this shows only its line.
const MOST_MARKS: usize = 60;
/// The palette of Okabe and Ito, which people who are colour-blind can tell apart, with grey for its yellow.
const COLOURS: [&str; MOST_CURVES] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#808080"];
const MARKS: [&str; 4] =
    ["m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z", "m-3-3h6v6h-6z", "m0-4 4 7h-8z", "m0-4 4 4-4 4-4-4z"];

struct Plot<'a> {
    chart: &'a Chart,
    x: Axis,
    y: Axis,
    out: String,
}

impl Chart {
    pub fn svg(&self) -> String {
        if let Some(Histogram { edges, counts, is_log, .. }) = &self.histogram {
            let tallest = counts.iter().copied().max().unwrap_or(1) as f64;
            let (x, y) = (Axis::new(edges, *is_log), Axis::new(&[0.0, tallest], false));
            return Plot { chart: self, x, y, out: String::new() }.draw();
        }
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        let xs: Vec<f64> = points().map(|point| point.x).collect();
        let mut ys: Vec<f64> = points().map(|point| point.y).filter(|y| y.is_finite()).collect();
        let is_log = spans_decades(&ys);
        ys.extend(points().filter_map(|point| point.band).flatten().filter(|y| y.is_finite()));
        let x = if self.categories.is_empty() {
            Axis::new(&xs, is_geometric(&xs))
        } else {
            Axis::of_categories(&self.categories)
        };
        Plot { chart: self, x, y: Axis::new(&ys, is_log), out: String::new() }.draw()
    }
}

impl Plot<'_> {
    fn draw(mut self) -> String {
        let chart = self.chart;
        let y_label = lines(&chart.y_label, HEIGHT + TOP);
        let widest_tick = self.y.ticks.iter().map(|(_, label)| width(label, FONT)).fold(0.0, f64::max);
        let left = widest_tick + LINE * (y_label.len() + 1) as f64;
        let mut bottom = self.frame();
        for (position, line) in y_label.iter().enumerate() {
            let x = 16.0 - left + LINE * position as f64;
            let turned = format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {})""#, HEIGHT / 2.0);
            self.text(x, HEIGHT / 2.0, line, &turned);
        }
        if let Some(histogram) = &chart.histogram {
            self.bars(histogram);
        }
        chart.curves.iter().enumerate().for_each(|(at, curve)| self.band(curve, COLOURS[at]));
        chart.curves.iter().enumerate().for_each(|(at, curve)| self.curve(curve, at));
        let right = self.legend();
        for remark in self.remarks().iter().flat_map(|remark| lines(remark, WIDTH + right)) {
            bottom += LINE;
            self.text(0.0, bottom, &remark, r##"fill="#525b66" font-size="11""##);
        }
        let (width, height, title) =
            ((left + WIDTH + right).ceil(), (TOP + bottom + 12.0).ceil(), escaped(&chart.measure));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT}\">\n<title>{title}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n<g transform=\"translate({left:.1} {TOP})\">\n{}</g>\n</svg>\n",
            self.out
        )
    }

    fn text(&mut self, x: f64, y: f64, text: &str, attributes: &str) {
        _ = writeln!(self.out, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escaped(text));
    }

    fn at(&self, x: f64, y: f64) -> String {
        format!("{:.1} {:.1}", WIDTH * self.x.position(x), HEIGHT * (1.0 - self.y.position(y)))
    }

    /// Draws the grid and the axes, and gives the lowest baseline that they take.
    fn frame(&mut self) -> f64 {
        let labels: Vec<String> = self.x.ticks.iter().map(|(_, label)| clipped(label, 24)).collect();
        let widest = labels.iter().map(|label| width(label, FONT)).fold(0.0, f64::max);
        let is_crowded = widest * labels.len() as f64 > WIDTH * 1.05;
        let mut grid = String::new();
        for (at, label) in labels.iter().enumerate() {
            let (x, y) = (WIDTH * self.x.position(self.x.ticks[at].0), HEIGHT + 16.0);
            _ = write!(grid, "M{x:.1} 0V{HEIGHT}");
            let slanted = format!(r#"text-anchor="end" transform="rotate(-55 {x:.1} {y})""#);
            self.text(x, y, label, if is_crowded { &slanted } else { r#"text-anchor="middle""# });
        }
        for (value, label) in self.y.ticks.clone() {
            let y = HEIGHT * (1.0 - self.y.position(value));
            _ = write!(grid, "M0 {y:.1}H{WIDTH}");
            self.text(-7.0, y + 4.0, &label, r#"text-anchor="end""#);
        }
        _ = writeln!(
            self.out,
            r##"<path d="{grid}" stroke="#e3e6ea"/><path d="M0 0V{HEIGHT}H{WIDTH}" fill="none" stroke="#525b66"/>"##
        );
        let mut bottom = HEIGHT + 16.0 + if is_crowded { 0.8 * widest } else { 0.0 };
        for line in lines(&self.chart.x_label, WIDTH) {
            bottom += LINE;
            self.text(WIDTH / 2.0, bottom, &line, r#"text-anchor="middle""#);
        }
        bottom
    }

    fn bars(&mut self, histogram: &Histogram) {
        let mut outline = String::new();
        for (ends, count) in histogram.edges.windows(2).zip(&histogram.counts).filter(|(_, count)| **count > 0) {
            let corners = [(ends[0], 0), (ends[0], *count), (ends[1], *count), (ends[1], 0)];
            _ = write!(outline, "M{}z", corners.map(|(x, y)| self.at(x, y as f64)).join("L"));
        }
        _ = writeln!(self.out, r#"<path d="{outline}" fill="{}" stroke="white" stroke-width="0.6"/>"#, COLOURS[0]);
        let points = histogram.points.iter().filter(|point| point.is_finite());
        let marks: String = points.map(|point| format!("M{:.1} 0V{HEIGHT}", WIDTH * self.x.position(*point))).collect();
        _ = writeln!(self.out, r#"<path d="{marks}" stroke="{}" stroke-dasharray="4 3"/>"#, COLOURS[1]);
    }

    /// The stretches of `curve` between the points that the axis cannot show.
    fn stretches<'c>(&self, curve: &'c Curve) -> Vec<&'c [Point]> {
        curve.points.split(|point| !self.y.shows(point.y)).filter(|points| !points.is_empty()).collect()
    }

    /// A band along a line, and a bar through a lone point.
    fn band(&mut self, curve: &Curve, colour: &str) {
        for points in self.stretches(curve).into_iter().filter(|points| points.iter().any(|point| point.band.is_some()))
        {
            let edge = |point: &Point, side: usize| self.at(point.x, point.band.map_or(point.y, |band| band[side]));
            let path = if self.chart.has_lines && points.len() > 1 {
                let outline =
                    points.iter().map(|point| edge(point, 1)).chain(points.iter().rev().map(|point| edge(point, 0)));
                format!(r#"<path d="M{}z" fill="{colour}" fill-opacity="0.2"/>"#, outline.collect::<Vec<_>>().join("L"))
            } else {
                let bars: String =
                    points.iter().map(|point| format!("M{}L{}", edge(point, 0), edge(point, 1))).collect();
                format!(r#"<path d="{bars}" stroke="{colour}"/>"#)
            };
            _ = writeln!(self.out, "{path}");
        }
    }

    fn curve(&mut self, curve: &Curve, style: usize) {
        for points in self.stretches(curve) {
            if self.chart.has_lines {
                let line = points.iter().map(|point| self.at(point.x, point.y)).collect::<Vec<_>>().join("L");
                _ = writeln!(
                    self.out,
                    r#"<path d="M{line}" fill="none" stroke="{}" stroke-width="1.6"/>"#,
                    COLOURS[style]
                );
            }
            let is_sparse = !self.chart.has_lines || points.len() <= MOST_MARKS;
            for point in points.iter().filter(|point| is_sparse || !point.converged) {
                self.mark(&self.at(point.x, point.y), style, point.converged);
            }
        }
    }

    fn mark(&mut self, at: &str, style: usize, is_filled: bool) {
        let (colour, shape) = (COLOURS[style], MARKS[style % MARKS.len()]);
        _ = writeln!(
            self.out,
            r#"<path d="M{at}{shape}" fill="{}" stroke="{colour}"/>"#,
            if is_filled { colour } else { "white" }
        );
    }

    /// Draws the names of the curves, and gives the room that the picture needs right of its frame.
    fn legend(&mut self) -> f64 {
        let mut right = 28.0_f64;
        for (style, curve) in self.chart.curves.iter().enumerate().filter(|(_, curve)| !curve.name.is_empty()) {
            let (name, y) = (clipped(&curve.name, 60), 8.0 + LINE * style as f64);
            self.mark(&format!("{} {y}", WIDTH + 20.0), style, true);
            self.text(WIDTH + 30.0, y + 4.0, &name, "");
            right = right.max(38.0 + width(&name, FONT));
        }
        right
    }

    fn remarks(&self) -> Vec<String> {
        let points = || self.chart.curves.iter().flat_map(|curve| &curve.points);
        let count = |count: usize, what: &str| (count > 0).then(|| format!("Not shown: {count} {what}."));
        let remarks = [
            points().any(|point| !point.converged).then(|| "A hollow mark did not reach its precision.".into()),
            count(points().filter(|point| !point.y.is_finite()).count(), "infinite or undefined"),
            count(
                points().filter(|point| self.y.is_log && point.y == 0.0).count(),
                "at zero, as the axis is logarithmic",
            ),
        ];
        self.chart.remarks.iter().cloned().chain(remarks.into_iter().flatten()).collect()
    }
}

/// `text` broken at spaces into lines of about `room` in length. What is left over for the last is cut short.
fn lines(text: &str, room: f64) -> Vec<String> {
    /// The estimate of a text's width errs on the wide side by about this factor.
    const CAUTION: f64 = 1.1;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_last = lines.len() == LABEL_LINES;
        match lines.last_mut() {
            Some(line) if is_last || width(&format!("{line} {word}"), FONT) <= room * CAUTION => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    let fitted = |line: &String| {
        let share = room * CAUTION / width(line, FONT);
        if share >= 1.0 { line.clone() } else { clipped(line, ((line.chars().count() as f64 * share) as usize).max(1)) }
    };
    lines.iter().map(fitted).collect()
}
