use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Wave {
    P,
    #[serde(rename = "QRS")]
    Qrs,
    T,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Landmark {
    Onset,
    Peak,
    Offset,
}

/// A characteristic point of a beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Point(pub Wave, pub Landmark);

impl Wave {
    pub const ALL: [Wave; 3] = [Wave::P, Wave::Qrs, Wave::T];

    pub fn name(self) -> &'static str {
        ["P", "QRS", "T"][self as usize]
    }
}

impl Landmark {
    pub const ALL: [Landmark; 3] = [Landmark::Onset, Landmark::Peak, Landmark::Offset];

    pub fn name(self) -> &'static str {
        ["onset", "peak", "offset"][self as usize]
    }
}

impl Point {
    pub const R: Point = Point(Wave::Qrs, Landmark::Peak);

    /// In order of time.
    pub fn all() -> impl Iterator<Item = Point> {
        Wave::ALL.into_iter().flat_map(|wave| Landmark::ALL.map(|landmark| Point(wave, landmark)))
    }
}

impl std::fmt::Display for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{} {}", self.0.name(), self.1.name()))
    }
}

/// Where each point of one beat lies, in seconds, if it has that point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Points([[Option<f64>; 3]; 3]);

impl std::ops::Index<Point> for Points {
    type Output = Option<f64>;

    fn index(&self, Point(wave, landmark): Point) -> &Option<f64> {
        &self.0[wave as usize][landmark as usize]
    }
}

impl std::ops::IndexMut<Point> for Points {
    fn index_mut(&mut self, Point(wave, landmark): Point) -> &mut Option<f64> {
        &mut self.0[wave as usize][landmark as usize]
    }
}

impl Points {
    /// Those that the beat has, in order.
    pub fn found(&self) -> impl Iterator<Item = (Point, f64)> + use<> {
        let points = *self;
        Point::all().filter_map(move |point| Some((point, points[point]?)))
    }

    /// From one point to a later one.
    pub fn between(&self, from: Point, to: Point) -> Option<f64> {
        Some(self[to]? - self[from]?)
    }
}
