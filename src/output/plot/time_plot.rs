//! A quantity against time, such as position or momentum.

use super::axes::{NUMBERS_HEIGHT, Panel, Range, left_margin, title_below, title_left};
use super::curves::{Curve, Quantity, SPEED, body_curves, curves};
use super::drawing::{Anchor, Area, Drawing, GREY, INK, LINE_HEIGHT, Style, Text, text_width};
use super::fits::fit;
use super::legend::{Key, legend, note};
use super::{COLUMN, MOST_OVERLAID, MOST_PANELS, Medium, Subject};
use crate::error::usage;
use crate::math::geometry::Vec2;
use crate::math::number_format::swing_texts;
use crate::math::statistics::quantile;
use crate::output::annotate::colour_of;
use crate::trajectory::analysis::{Remark, Why, remarks, whole_system};
use anyhow::{Result, ensure};

const SCREEN_WIDTH: f64 = 620.0;
/// On a screen the plots of a page share their left edge, unless one has longer numbers.
const SCREEN_MARGIN: f64 = 44.0;
const PANEL_HEIGHT: f64 = 72.0;
/// That of a track's own row, among many.
const ROW_HEIGHT: f64 = 26.0;
const BETWEEN: f64 = 6.0;
/// Measurements are drawn as dots while there are at most this many to a point of width.
const MOST_DOTS: f64 = 0.8;
/// An axis spans at least this share of the other one, or jitter across a straight path would fill its panel.
const LEAST_SPAN: f64 = 0.1;
/// This share of the accelerations may lie beyond either end of the axis, or one bounce would flatten the rest.
const SPIKES: f64 = 0.02;
/// With a fitted flight, the axis reaches this many times its acceleration to either side.
const AROUND_GRAVITY: f64 = 2.2;

const DOTS: Style = Style { class: "dots", ..Style::line(INK, 1.7) };
pub(super) const FIT: Style = Style { dashes: &[2.5, 2.5], class: "fit", ..Style::line([230, 90, 0], 0.9) };
const UNSEEN: Style = Style { class: "unseen", ..Style::filled([228; 3], 1.0) };
/// A bar along the top, which unlike a tint is still seen in grey.
const DOUBTED: Style = Style { class: "doubted", ..Style::filled([200, 30, 30], 1.0) };
const DOUBT_HEIGHT: f64 = 2.2;

/// One track's share of the figure.
struct Series {
    /// In a legend, and beside a row.
    title: String,
    label: String,
    line: Style,
    curves: Vec<Curve>,
    /// The times at which it was not seen, and at which it is in doubt.
    unseen: Vec<[f64; 2]>,
    doubted: Vec<[f64; 2]>,
}

struct Plot<'a> {
    subject: &'a Subject<'a>,
    quantity: Quantity,
    series: Vec<Series>,
    /// Only of a track that is plotted alone.
    fitted: Vec<Curve>,
    has_dots: bool,
    has_rows: bool,
}

pub(super) fn time_plot(subject: &Subject, quantity: Quantity) -> Result<Drawing> {
    let (rules, half_frame) = (&subject.rules, 0.5 / subject.trajectory.video.fps);
    let mut drawing =
        Drawing::new(quantity.name(), if subject.medium == Medium::Paper { COLUMN } else { SCREEN_WIDTH });
    if subject.tracks.len() > MOST_PANELS && quantity.is_kinematic() {
        return Ok(super::crowd::crowd(subject, quantity, drawing));
    }
    let has_rows = subject.has_a_panel_each() && quantity.is_kinematic();
    let series = |index: usize| {
        let track = subject.tracks[index];
        let line = match subject.tracks.len() > MOST_OVERLAID && !has_rows {
            true => Style::line(colour_of(track.id), 0.8),
            false => subject.line(index, if has_rows { 0.5 } else { 0.8 }),
        };
        let remarks = remarks(subject.trajectory, track);
        let times = |is_wanted: fn(&Remark) -> bool| {
            let wanted = remarks.iter().filter(|remark| is_wanted(remark));
            wanted.map(|remark| [remark.seconds[0] - half_frame, remark.seconds[1] + half_frame]).collect()
        };
        Series {
            title: track.title(),
            label: track.arena.clone().unwrap_or_else(|| track.label()),
            line,
            curves: curves(track, quantity, rules),
            unseen: times(|remark| matches!(remark.why, Why::Predicted | Why::Lost)),
            doubted: times(Remark::is_doubt),
        }
    };
    let mut series: Vec<Series> =
        (0..subject.tracks.len()).map(series).filter(|own| !own.curves.is_empty()).take(MOST_PANELS).collect();
    let wanted = if quantity == Quantity::Angle {
        "--pivot X,Y, or --pivot auto for a track that curves"
    } else {
        "--mass KG, or --mass ID=KG for each track"
    };
    ensure!(quantity.is_kinematic() || !series.is_empty(), usage!("--kind {} needs {wanted}", quantity.name()));
    let lone = subject.tracks.first().filter(|_| subject.tracks.len() == 1);
    let (mut notes, fitted) =
        lone.and_then(|track| fit(track, quantity, subject)).map(|fit| (fit.texts, fit.curves)).unwrap_or_default();
    if series.len() < subject.tracks.len() {
        notes.push(format!("{} of {} tracks", series.len(), subject.tracks.len()));
    }
    if quantity == Quantity::Angle {
        let turning = subject.tracks.iter().filter(|_| lone.is_none()).take(MOST_OVERLAID);
        notes.extend(turning.flat_map(|track| {
            swing_texts(track)
                .into_iter()
                .filter(|own| own.0 == "angular speed")
                .map(|own| format!("{}: {}", track.title(), own.1.replace('-', "−")))
        }));
        notes.push("Angles are anticlockwise from the x axis".into());
    } else if !quantity.is_kinematic() {
        let (curves, line) = (body_curves(&whole_system(&subject.tracks, rules), quantity), Style::line(INK, 1.3));
        let total = Series {
            title: "total".into(),
            label: String::new(),
            line,
            curves,
            unseen: Vec::new(),
            doubted: Vec::new(),
        };
        series.extend(Some(total).filter(|own| !own.curves.is_empty()));
    }
    let is_sparse = lone.is_some_and(|track| track.points.len() as f64 <= MOST_DOTS * drawing.size.x);
    let plot =
        Plot { subject, quantity, series, fitted, has_dots: is_sparse && quantity == Quantity::Position, has_rows };
    let left = if has_rows { plot.draw_rows(&mut drawing) } else { plot.draw_overlaid(&mut drawing) };
    legend(&mut drawing, left, plot.keys());
    notes.iter().for_each(|text| note(&mut drawing, left, text));
    drawing.take_row(2.0);
    Ok(drawing)
}

impl Plot<'_> {
    /// A panel for each component, one above the other. Gives their left edge.
    fn draw_overlaid(&self, drawing: &mut Drawing) -> f64 {
        let symbols = self.quantity.symbols();
        let height = if symbols.len() == 1 { 1.6 * PANEL_HEIGHT } else { PANEL_HEIGHT };
        let ranges: Vec<Range> = (0..symbols.len()).map(|component| self.range(&[component])).collect();
        let least = if self.subject.medium == Medium::Screen { SCREEN_MARGIN } else { 0.0 };
        let left = ranges.iter().map(|&range| left_margin(range, height)).fold(least, f64::max);
        let width = drawing.size.x - left - BETWEEN;
        for (component, (symbol, &up)) in symbols.iter().zip(&ranges).enumerate() {
            let area = Area::new(left, drawing.take_row(height + BETWEEN) + BETWEEN, width, height);
            self.draw_panel(drawing, area, up, component, &self.series).draw_frame(
                drawing,
                component + 1 == symbols.len(),
                true,
            );
            title_left(
                drawing,
                &format!("{symbol} ({})", self.quantity.unit(component, self.subject.unit())),
                Vec2::y() * area.centre().y,
            );
        }
        drawing.take_row(NUMBERS_HEIGHT);
        title_below(drawing, "time (s)", left + width / 2.0);
        left
    }

    /// A row for each track and a column for each component, all on one scale. Gives their left edge.
    fn draw_rows(&self, drawing: &mut Drawing) -> f64 {
        let symbols = self.quantity.symbols();
        let up = self.range(&(0..symbols.len()).collect::<Vec<_>>());
        let right = self.series.iter().map(|series| text_width(&series.label)).fold(0.0, f64::max).min(50.0);
        let (left, top) = (left_margin(up, ROW_HEIGHT), drawing.take_row(LINE_HEIGHT - BETWEEN / 2.0));
        let pitch = (drawing.size.x - left - right + BETWEEN / 2.0) / symbols.len() as f64;
        let width = pitch - 1.5 * BETWEEN;
        for (row, series) in self.series.iter().enumerate() {
            let y = drawing.take_row(ROW_HEIGHT + BETWEEN) + BETWEEN;
            for (component, symbol) in symbols.iter().enumerate() {
                let area = Area::new(left + component as f64 * pitch, y, width, ROW_HEIGHT);
                let panel = self.draw_panel(drawing, area, up, component, std::slice::from_ref(series));
                panel.draw_frame(drawing, row + 1 == self.series.len(), component == 0);
                if row == 0 {
                    drawing.text(Text::new(
                        *symbol,
                        Vec2::new(area.centre().x, top + LINE_HEIGHT / 2.0),
                        Anchor::Middle,
                    ));
                }
            }
            drawing.text(Text::new(
                &series.label,
                Vec2::new(drawing.size.x - right - 2.0, y + ROW_HEIGHT / 2.0),
                Anchor::Start,
            ));
        }
        let title = format!("{} ({})", self.quantity.name(), self.quantity.unit(0, self.subject.unit()));
        title_left(drawing, &title, Vec2::y() * top.midpoint(drawing.size.y));
        drawing.take_row(NUMBERS_HEIGHT);
        title_below(drawing, "time (s)", left.midpoint(drawing.size.x - right));
        left
    }

    /// The axis for these components.
    fn range(&self, components: &[usize]) -> Range {
        let values = |component: usize| {
            let readings = self.series.iter().flat_map(move |series| series.curves[component].readings());
            // What was only predicted may be wild, and must not flatten what was seen.
            readings.filter(|own| own.is_seen || self.quantity == Quantity::Position).map(|own| own.value)
        };
        let in_flight = self.subject.tracks.iter().filter_map(|track| track.summary.acceleration);
        let gravity = in_flight.map(|[x, y]| x.hypot(y)).reduce(f64::max).filter(|&gravity| gravity > 0.0);
        if let Some(gravity) = gravity.filter(|_| self.quantity == Quantity::Acceleration) {
            return Range(-AROUND_GRAVITY * gravity, AROUND_GRAVITY * gravity);
        }
        let extent = |component: usize| {
            let (whole, zero) = (Range::of(values(component))?, self.has_zero(component).then_some(0.0));
            let (low, high) = match self.quantity {
                // What happens after a flight or a run down a ramp must not flatten that.
                Quantity::Velocity if gravity.is_some() && !self.fitted.is_empty() => {
                    Range::of(self.fitted[component].readings().map(|own| own.value)).map(|own| (own.0, own.1))?
                }
                Quantity::Acceleration => {
                    quantile(values(component), SPIKES).zip(quantile(values(component), 1.0 - SPIKES))?
                }
                _ => (whole.0, whole.1),
            };
            let ends = [(low - (high - low) / 2.0).max(whole.0), (high + (high - low) / 2.0).min(whole.1)];
            Range::of(ends.into_iter().chain(zero))
        };
        let ends = components.iter().filter_map(|&component| extent(component)).flat_map(|range| [range.0, range.1]);
        let own = Range::of(ends).unwrap_or(Range(0.0, 0.0));
        let alike = (0..self.quantity.symbols().len().min(2)).filter(|_| self.quantity != Quantity::Angle);
        let widest = alike.filter_map(extent).map(Range::span).fold(0.0, f64::max);
        let span = Some(own.span().max(LEAST_SPAN * widest)).filter(|&span| span > 1e-9 * own.0.abs());
        let (middle, half) = (own.0.midpoint(own.1), 0.57 * span.unwrap_or(0.01 * own.0.abs().max(1.0)));
        if components == [SPEED] || self.quantity == Quantity::Energy {
            return Range(0.0, middle + half);
        }
        let is_downwards = components == [1] && self.quantity == Quantity::Position && self.subject.y_points_down();
        if is_downwards { Range(middle + half, middle - half) } else { Range(middle - half, middle + half) }
    }

    /// Whether 0 means something, and so is always in view.
    fn has_zero(&self, component: usize) -> bool {
        self.quantity != Quantity::Position && (self.quantity, component) != (Quantity::Angle, 0)
    }

    /// Gives the panel with the times that its axis is to show.
    fn draw_panel(&self, drawing: &mut Drawing, area: Area, up: Range, component: usize, series: &[Series]) -> Panel {
        let ((start, end), zero_t) = (self.subject.trajectory.span_s(), self.subject.zero_t());
        let panel = Panel { area, across: Range(start, end), up };
        drawing.clipped(area, |drawing| {
            drawing.shape(bars(&panel, series.iter().flat_map(|own| &own.unseen), area.size().y), UNSEEN);
            if self.has_zero(component) {
                drawing
                    .shape(vec![[start, end].map(|t| panel.place(Vec2::new(t, 0.0))).into()], Style::line(GREY, 0.3));
            }
            series.iter().for_each(|own| drawing.shape(own.curves[component].band(&panel), band_of(own.line)));
            for own in series {
                drawing.shape(own.curves[component].line(&panel), Style { class: "estimate", ..own.line });
                if self.has_dots {
                    drawing.shape(own.curves[component].dots(&panel), DOTS);
                }
            }
            self.fitted
                .get(component)
                .into_iter()
                .for_each(|curve| drawing.shape(curve.line(&panel), self.fit_style()));
            drawing.shape(bars(&panel, series.iter().flat_map(|own| &own.doubted), DOUBT_HEIGHT), DOUBTED);
        });
        Panel { across: Range(start - zero_t, end - zero_t), ..panel }
    }

    /// On a screen, the first track is orange itself.
    fn fit_style(&self) -> Style {
        if self.subject.medium == Medium::Paper { FIT } else { Style { stroke: Some([8, 48, 107]), ..FIT } }
    }

    fn keys(&self) -> Vec<(Key, String)> {
        let Some(first) = self.series.first() else { return Vec::new() };
        let mut keys: Vec<_> = match self.series.len() == 1 || self.has_rows {
            true => vec![(Key::Line(first.line), "estimate".into())],
            false => self.series.iter().map(|own| (Key::Line(own.line), own.title.clone())).collect(),
        };
        let others = [
            (true, Key::Patch(band_of(first.line)), "± 2σ"),
            (self.has_dots, Key::Marker(|at| vec![at], DOTS), "measured"),
            (!self.fitted.is_empty(), Key::Line(self.fit_style()), "fit"),
            (self.series.iter().any(|own| !own.unseen.is_empty()), Key::Patch(UNSEEN), "not seen"),
            (
                self.series.iter().any(|own| !own.doubted.is_empty()),
                Key::Line(Style::line([200, 30, 30], DOUBT_HEIGHT)),
                "in doubt",
            ),
        ];
        keys.extend(others.into_iter().filter(|(is_shown, ..)| *is_shown).map(|(_, key, text)| (key, text.into())));
        keys
    }
}

fn band_of(line: Style) -> Style {
    Style { class: "band", ..Style::filled(line.stroke.unwrap_or(GREY), 0.3) }
}

/// These stretches of time, hanging from the top of the panel. Those that touch are joined.
fn bars<'a>(panel: &Panel, stretches: impl Iterator<Item = &'a [f64; 2]>, height: f64) -> Vec<Vec<Vec2>> {
    const THINNEST: f64 = 0.4;
    let across = |stretch: &[f64; 2]| stretch.map(|t| panel.place(Vec2::new(t, panel.up.0)).x);
    let mut spans: Vec<[f64; 2]> = stretches.map(across).map(|[from, to]| [from, to.max(from + THINNEST)]).collect();
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    spans.dedup_by(|next, kept| {
        let touches = next[0] <= kept[1];
        kept[1] = if touches { kept[1].max(next[1]) } else { kept[1] };
        touches
    });
    spans.into_iter().map(|[from, to]| Area::new(from, panel.area.low.y, to - from, height).corners()).collect()
}
