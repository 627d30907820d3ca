//! Draws a picture as SVG or PNG.

use crate::numeric::Interval;
use deltacert_spec::text::printable;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::io;

pub type Point = (f64, f64);

/// Marks on two axes, with a legend.
#[derive(Default)]
pub struct Picture {
    pub title: String,
    /// A line under the title, on what is shown.
    pub note: String,
    pub labels: [String; 2],
    pub layers: Vec<Layer>,
    /// Stretches of the horizontal axis, each with the name of its mode.
    pub modes: Vec<(Interval, String)>,
}

/// One entry of the legend.
pub struct Layer {
    pub name: String,
    pub marks: Marks,
}

pub enum Marks {
    Lines(Vec<Vec<Point>>),
    /// Filled polygons.
    Bands(Vec<Vec<Point>>),
    /// Filled boxes, and boxes in outline.
    Boxes(Vec<[Interval; 2]>),
    Cells(Vec<[Interval; 2]>),
    /// The cells that a set covers, in a colour of its own or in that of danger.
    Area(Vec<[Interval; 2]>),
    Danger(Vec<[Interval; 2]>),
    /// Groups of boxes that may be unbounded, in the colour of danger, each group with a label.
    /// Only their near edges set the view.
    Goal(Vec<(String, Vec<[Interval; 2]>)>),
    Dots(Vec<(Point, String)>),
    /// Points in the colour of danger.
    Points(Vec<Point>),
}

const SIZE: (u32, u32) = (900, 480);
const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which stay apart for colour-blind readers, and one for the goal.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(160, 150, 20),
];
const DANGER: RGBColor = RGBColor(213, 60, 0);
const GREY: RGBColor = RGBColor(90, 90, 90);

/// A goal of more boxes than this is a paving, whose thin cells are not lines.
const MOST_PLAIN_GOALS: usize = 100;

/// The share of the height that the strip of modes takes.
const STRIP: f64 = 0.06;

fn corners([x, y]: [Interval; 2]) -> [Point; 2] {
    [(x.lo, y.lo), (x.hi, y.hi)]
}

fn tick(value: f64, span: f64) -> String {
    if value.abs() < 1e-9 * span {
        "0".into()
    } else if (1e-4..1e6).contains(&value.abs()) {
        let text = format!("{value:.*}", (2.0 - span.log10().floor()).clamp(1.0, 15.0) as usize);
        text.trim_end_matches('0').trim_end_matches('.').into()
    } else {
        format!("{value:.2e}")
    }
}

fn short(text: &str, most: usize) -> String {
    let text = printable(text);
    if text.chars().count() > most {
        text.chars().take(most - 1).chain(['…']).collect()
    } else {
        text
    }
}

impl Layer {
    /// The box around its marks, unless it has none or is a goal.
    pub fn extent(&self) -> Option<[Interval; 2]> {
        let points: Vec<Point> = match &self.marks {
            Marks::Lines(lines) | Marks::Bands(lines) => lines.concat(),
            Marks::Boxes(boxes)
            | Marks::Cells(boxes)
            | Marks::Area(boxes)
            | Marks::Danger(boxes) => boxes.iter().copied().flat_map(corners).collect(),
            Marks::Dots(dots) => {
                dots.iter().flat_map(|&((x, y), _)| [(x, y - 0.5), (x, y + 0.5)]).collect()
            }
            Marks::Points(points) => points.clone(),
            Marks::Goal(_) => Vec::new(),
        };
        let hull = |of: fn(&Point) -> f64| {
            points
                .iter()
                .map(of)
                .filter(|x| x.abs() < 1e100)
                .map(Interval::point)
                .reduce(Interval::hull)
        };
        Some([hull(|point| point.0)?, hull(|point| point.1)?])
    }

    fn goal_boxes(&self) -> impl Iterator<Item = &[Interval; 2]> {
        let groups = if let Marks::Goal(groups) = &self.marks { &groups[..] } else { &[] };
        groups.iter().flat_map(|(_, boxes)| boxes)
    }
}

impl Picture {
    pub fn svg(&self) -> io::Result<String> {
        let mut text = String::new();
        self.draw(SVGBackend::with_string(&mut text, SIZE).into_drawing_area(), 1)?;
        Ok(text)
    }

    /// At twice the size, so that it is sharp in print.
    pub fn png(&self, output: impl io::Write) -> io::Result<()> {
        let (width, height) = (2 * SIZE.0, 2 * SIZE.1);
        let mut pixels = vec![0; (3 * width * height) as usize];
        self.draw(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(), 2)?;
        let mut encoder = png::Encoder::new(output, width, height);
        encoder.set_color(png::ColorType::Rgb);
        Ok(encoder.write_header()?.write_image_data(&pixels)?)
    }

    /// The ranges of the two axes.
    fn view(&self) -> [Interval; 2] {
        let extents = self.layers.iter().filter_map(Layer::extent);
        let data =
            extents.reduce(|[a, b], [x, y]| [a.hull(x), b.hull(y)]).unwrap_or([Interval::UNIT; 2]);
        let mut goals: Vec<_> = self.layers.iter().flat_map(Layer::goal_boxes).collect();
        let near_edge = |goal: &[Interval; 2], axis: usize| {
            data[axis].mid().clamp(goal[axis].lo, goal[axis].hi)
        };
        if goals.len() > MOST_PLAIN_GOALS {
            let offset =
                |goal, axis: usize| (near_edge(goal, axis) - data[axis].mid()) / data[axis].width();
            let distance = |goal| offset(goal, 0).hypot(offset(goal, 1));
            goals = Vec::from_iter(
                goals.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))),
            );
        }
        [0, 1].map(|axis| {
            let near_edges =
                goals.iter().map(|goal| near_edge(goal, axis)).filter(|edge| edge.abs() < 1e100);
            let range = near_edges.map(Interval::point).fold(data[axis], Interval::hull);
            let is_time = axis == 0 && self.labels[0].starts_with("time");
            let margin = if range.width() <= 1e-12 * range.mag() {
                0.1 * range.mag().max(1e-3)
            } else if is_time {
                0.0
            } else {
                0.07 * range.width()
            };
            Interval::new(range.lo - margin, range.hi + margin)
        })
    }

    fn draw<B: DrawingBackend>(&self, area: DrawingArea<B, Shift>, scale: u32) -> io::Result<()> {
        // The font is part of the program, so a machine needs none of its own.
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| io::Error::other("the font is damaged"))?;
        self.draw_chart(&area, scale)
            .and_then(|()| self.draw_legend(&area, scale))
            .and_then(|()| area.present())
            .map_err(|error| io::Error::other(error.to_string()))
    }

    fn colour(&self, layer: usize) -> RGBColor {
        if matches!(self.layers[layer].marks, Marks::Goal(_) | Marks::Danger(_) | Marks::Points(_))
        {
            DANGER
        } else {
            COLOURS[layer % COLOURS.len()]
        }
    }

    fn draw_chart<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        scale: u32,
    ) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
        let ([x, y], font) = (self.view(), |size: u32| (FONT, size * scale).into_font());
        let top = if self.modes.is_empty() { y.hi } else { y.hi + STRIP * y.width() };
        area.fill(&WHITE)?;
        let heading = |size| font(size).color(&BLACK).pos(Pos::new(HPos::Center, VPos::Top));
        let middle = ((SIZE.0 - 46) / 2 * scale) as i32;
        area.draw(&Text::new(short(&self.title, 90), (middle, 12 * scale as i32), heading(19)))?;
        area.draw(&Text::new(short(&self.note, 110), (middle, 36 * scale as i32), heading(15)))?;
        let mut chart = ChartBuilder::on(area)
            .margin(12 * scale)
            .margin_top(if self.note.is_empty() { 40 } else { 58 } * scale)
            .margin_right(130 * scale)
            .x_label_area_size(44 * scale)
            .y_label_area_size(72 * scale)
            .build_cartesian_2d(x.lo..x.hi, y.lo..top)?;
        let mut mesh = chart.configure_mesh();
        if self.labels[1].is_empty() {
            mesh.disable_y_axis();
        }
        mesh.disable_mesh()
            .x_desc(short(&self.labels[0], 90))
            .y_desc(short(&self.labels[1], 40))
            .x_label_formatter(&|value| tick(*value, x.width()))
            .y_label_formatter(&|value| tick(*value, y.width()))
            .y_labels(8)
            .label_style(font(15))
            .axis_desc_style(font(17))
            .axis_style(GREY.stroke_width(scale))
            .set_all_tick_mark_size(5 * scale)
            .draw()?;
        let centred = font(13).color(&BLACK).pos(Pos::new(HPos::Center, VPos::Center));
        for (index, (time, mode)) in self.modes.iter().enumerate() {
            let shade =
                if index % 2 == 0 { RGBColor(222, 222, 222) } else { RGBColor(242, 242, 242) };
            chart
                .draw_series([Rectangle::new([(time.lo, y.hi), (time.hi, top)], shade.filled())])?;
            chart.draw_series((index > 0).then(|| {
                PathElement::new(
                    [(time.lo, y.lo), (time.lo, top)],
                    RGBColor(200, 200, 200).stroke_width(scale),
                )
            }))?;
            let has_room = time.width() > 0.012 * x.width() * mode.len() as f64;
            chart.draw_series(has_room.then(|| {
                Text::new(short(mode, 20), (time.mid(), 0.5 * (y.hi + top)), centred.clone())
            }))?;
        }
        let visible = |&[a, b]: &[Interval; 2]| Some(corners([a.intersect(x)?, b.intersect(y)?]));
        for (index, layer) in self.layers.iter().enumerate() {
            let colour = self.colour(index);
            let (line, tint) = (colour.stroke_width(scale), pale(colour));
            match &layer.marks {
                Marks::Lines(lines) => {
                    chart.draw_series(lines.iter().map(|points| {
                        PathElement::new(&points[..], colour.stroke_width(2 * scale))
                    }))?
                }
                Marks::Bands(bands) => {
                    chart.draw_series(
                        bands
                            .iter()
                            .map(|points| Polygon::new(&points[..], colour.mix(0.3).filled())),
                    )?;
                    chart.draw_series(bands.iter().map(|points| {
                        PathElement::new([&points[..], &points[..1]].concat(), line)
                    }))?
                }
                Marks::Boxes(boxes) => {
                    chart.draw_series(
                        boxes
                            .iter()
                            .filter_map(visible)
                            .map(|corners| Rectangle::new(corners, colour.stroke_width(2 * scale))),
                    )?;
                    chart.draw_series(
                        boxes
                            .iter()
                            .filter_map(visible)
                            .map(|corners| Rectangle::new(corners, tint.filled())),
                    )?
                }
                Marks::Cells(boxes) => chart.draw_series(
                    boxes.iter().filter_map(visible).map(|corners| Rectangle::new(corners, line)),
                )?,
                Marks::Area(boxes) | Marks::Danger(boxes) => {
                    let fill = colour.mix(if layer.name == "start" { 0.9 } else { 0.35 }).filled();
                    for [from, to] in boxes.iter().filter_map(visible) {
                        let [(left, bottom), (right, top)] =
                            [from, to].map(|p| chart.backend_coord(&p));

                        area.draw(&Rectangle::new([(left, top), (right, bottom)], fill))?;
                    }
                    continue;
                }
                Marks::Goal(groups) => {
                    for (label, boxes) in groups {
                        let pixels = |[from, to]: [Point; 2]| {
                            [from, to].map(|point| chart.backend_coord(&point))
                        };
                        draw_goal(
                            area,
                            &Vec::from_iter(boxes.iter().filter_map(visible).map(pixels)),
                            label,
                            scale,
                        )?;
                    }
                    continue;
                }
                Marks::Points(points) => chart.draw_series(
                    points.iter().map(|own| Circle::new(*own, 4 * scale, colour.filled())),
                )?,
                Marks::Dots(dots) => chart.draw_series(dots.iter().map(|(point, label)| {
                    let label = Text::new(
                        short(label, 24),
                        (8 * scale as i32, -6 * scale as i32),
                        font(14),
                    );
                    EmptyElement::at(*point)
                        + Circle::new((0, 0), 4 * scale, colour.filled())
                        + label
                }))?,
            };
        }
        Ok(())
    }

    /// The legend stands to the right, where it hides nothing.
    fn draw_legend<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        scale: u32,
    ) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
        let at = |x: usize, y: usize| {
            ((SIZE.0 as i32 - 118 + x as i32) * scale as i32, (64 + y as i32) * scale as i32)
        };
        let text =
            (FONT, 15 * scale).into_font().color(&BLACK).pos(Pos::new(HPos::Left, VPos::Center));
        let mut row = 0;
        if !self.modes.is_empty() {
            area.draw(&Rectangle::new([at(0, 0), at(22, 12)], RGBColor(222, 222, 222).filled()))?;
            area.draw(&Text::new("mode", at(30, 6), text.clone()))?;
            area.draw(&PathElement::new(
                [at(11, 22), at(11, 38)],
                RGBColor(200, 200, 200).stroke_width(scale),
            ))?;
            area.draw(&Text::new("jump", at(30, 30), text.clone()))?;
            row = 2;
        }
        for (index, layer) in self
            .layers
            .iter()
            .enumerate()
            .filter(|(_, layer)| !matches!(layer.marks, Marks::Dots(_)))
        {
            let (y, colour) = (24 * (row + index), self.colour(index));
            match layer.marks {
                Marks::Lines(_) => area.draw(&PathElement::new(
                    [at(0, y + 6), at(22, y + 6)],
                    colour.stroke_width(2 * scale),
                ))?,
                Marks::Points(_) => {
                    area.draw(&Circle::new(at(11, y + 6), 4 * scale, colour.filled()))?
                }
                Marks::Cells(_) => area.draw(&Rectangle::new(
                    [at(0, y), at(22, y + 12)],
                    colour.stroke_width(scale),
                ))?,
                _ => {
                    area.draw(&Rectangle::new([at(0, y), at(22, y + 12)], pale(colour).filled()))?
                }
            }
            area.draw(&Text::new(short(&layer.name, 12), at(30, y + 6), text.clone()))?;
        }
        Ok(())
    }
}

/// Fills boxes, given by their lower left and upper right pixels. One without an area is a line or
/// a dot.
fn draw_goal<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    boxes: &[[(i32, i32); 2]],
    label: &str,
    scale: u32,
) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
    let (unit, is_paving) = (scale as i32, boxes.len() > MOST_PLAIN_GOALS);
    for &[(left, bottom), (right, top)] in boxes {
        match (right - left < 2 * unit && !is_paving, bottom - top < 2 * unit && !is_paving) {
            (true, true) => {
                area.draw(&Circle::new((left, top), 5 * scale, DANGER.mix(0.7).filled()))?
            }
            (false, false) => area
                .draw(&Rectangle::new([(left, top), (right, bottom)], DANGER.mix(0.25).filled()))?,
            _ => area.draw(&PathElement::new(
                [(left, bottom), (right, top)],
                DANGER.mix(0.7).stroke_width(3 * scale),
            ))?,
        }
    }
    let largest = boxes
        .iter()
        .max_by_key(|[(left, bottom), (right, top)]| (right - left + 1) * (bottom - top + 1));
    let Some(&[(left, bottom), (right, top)]) = largest.filter(|_| !label.is_empty()) else {
        return Ok(());
    };
    let style =
        (FONT, 14 * scale).into_font().color(&DANGER).pos(Pos::new(HPos::Right, VPos::Bottom));
    area.draw(&Text::new(
        short(label, 24),
        (((left + right) / 2 + 40 * unit).min(right) - 6 * unit, (top + bottom) / 2),
        style,
    ))
}

/// The colour that three tenths of `colour` give on white.
fn pale(RGBColor(red, green, blue): RGBColor) -> RGBColor {
    let mix = |part: u8| 255 - ((255 - u16::from(part)) * 3 / 10) as u8;
    RGBColor(mix(red), mix(green), mix(blue))
}
