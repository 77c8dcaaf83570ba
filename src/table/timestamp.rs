//! One cell that holds a time: a number, a time of day, or an ISO 8601 date and time.

use chrono::{DateTime, NaiveDateTime, NaiveTime, Timelike};

/// Each is a whole part and a fraction, since nanoseconds since 1970 have more digits than a float.
#[derive(Clone, Copy, Debug)]
pub(super) enum Timestamp {
    Number(i64, f64),
    /// Seconds since midnight.
    Clock(i64, f64),
    /// Seconds since 1970.
    Date(i64, f64),
}

impl Timestamp {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replace(',', ".").replace('−', "-").to_uppercase();
        if let Ok(whole) = text.parse() {
            return Some(Self::Number(whole, 0.0));
        }
        if let Ok(number) = text.parse::<f64>() {
            return (number.abs() < 9e18).then(|| Self::Number(number as i64, number.fract()));
        }
        let fraction = |nanoseconds: u32| f64::from(nanoseconds) / 1e9;
        if let Ok(time) = NaiveTime::parse_from_str(&text, "%H:%M:%S%.f") {
            return Some(Self::Clock(time.num_seconds_from_midnight().into(), fraction(time.nanosecond())));
        }
        let date = ["%Y-%m-%dT%H:%M:%S%.f", "%Y%m%dT%H%M%S%.f", "%Y-%m-%dT%H:%M"].into_iter().find_map(|form| {
            let local = NaiveDateTime::parse_from_str(&text, form).map(|date| date.and_utc());
            local.or_else(|_| DateTime::parse_from_str(&text, &format!("{form}%#z")).map(|date| date.to_utc())).ok()
        })?;
        Some(Self::Date(date.timestamp(), fraction(date.nanosecond())))
    }

    /// Its two parts, and the seconds in their unit. `unit_s` is that of numbers.
    fn parts(self, unit_s: f64) -> (i128, f64, f64) {
        let (Self::Number(whole, fraction) | Self::Clock(whole, fraction) | Self::Date(whole, fraction)) = self;
        (whole.into(), fraction, if matches!(self, Self::Number(..)) { unit_s } else { 1.0 })
    }

    pub fn seconds(self, unit_s: f64) -> f64 {
        let (whole, fraction, unit_s) = self.parts(unit_s);
        unit_s * (whole as f64 + fraction)
    }

    /// The seconds since another. None if that is of another kind.
    pub fn since(self, origin: Self, unit_s: f64) -> Option<f64> {
        let ((whole, fraction, unit_s), (from_whole, from_fraction, _)) = (self.parts(unit_s), origin.parts(unit_s));
        let is_alike = std::mem::discriminant(&self) == std::mem::discriminant(&origin);
        is_alike.then_some(unit_s * ((whole - from_whole) as f64 + (fraction - from_fraction)))
    }
}

/// With a `T` for the space between a date and its time, which could be taken for a delimiter.
pub(super) fn with_dates_as_one_word(text: &str) -> String {
    const FORM: &[u8] = b"0000-00-00 00:";
    let fits = |(own, wanted): (&u8, &u8)| if *wanted == b'0' { own.is_ascii_digit() } else { own == wanted };
    let is_in_date = |at: usize| {
        let around = at.checked_sub(10).and_then(|start| text.as_bytes().get(start..start + FORM.len()));
        around.is_some_and(|bytes| bytes.iter().zip(FORM).all(fits))
    };
    text.char_indices().map(|(at, letter)| if letter == ' ' && is_in_date(at) { 'T' } else { letter }).collect()
}
