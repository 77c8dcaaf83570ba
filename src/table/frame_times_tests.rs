//! The forms of a `--times` file.

use super::ListedTimes;
use crate::files::text_of;
use anyhow::Result;
use proptest::prelude::*;

/// In each, the frames are at 0, 0.04, 0.08 and 1.5 s.
const FORMS: [&str; 16] = [
    "0\n0.04\n0.08\n1.5\n",
    "0\n40\n80\n1500\n",
    "5000000\n5040000\n5080000\n6500000\n",
    "t (ms)\n100\n140\n180\n1600\n",
    "# time_ms\n0.0\n40.0\n80.0\n1500.0\n",
    "# timecode format v2\n0.000\n40.000\n80.000\n1500.000\n",
    "0,0\n1,0.04\n2,0.08\n3,1.5\n",
    "Frame Number,Time Stamp (ms),Buffer Index\n0,-12,0\n1,28,0\n2,68,0\n3,1488,0\n",
    "frame,time\n-,us\n0,0\n1,40000\n2,80000\n3,1500000\n",
    "exposure_time,timestamp [ns]\n5,1709301909000000001\n5,1709301909040000001\n5,1709301909080000001\n5,1709301910500000001\n",
    "camera,milliseconds\nleft,0\nleft,40\nleft,80\nleft,1500\n",
    "2024-02-29T23:59:59\n2024-02-29T23:59:59.04\n2024-02-29T23:59:59.08\n2024-03-01T00:00:00.5\n",
    "frame,datetime\n1,2024-03-01 14:05:09\n2,2024-03-01 14:05:09.040\n3,2024-03-01 14:05:09.080\n4,2024-03-01 14:05:10.500\n",
    "2024-03-31T00:59:59Z\n2024-03-31T01:59:59.04+01:00\n2024-03-31T01:59:59.08+01:00\n2024-03-31T03:00:00.5+02:00\n",
    "time\n23:59:59\n23:59:59.04\n23:59:59.08\n00:00:00.5\n",
    "frame,pts_time\n0,0\n1,0.04\nframe,pts_time\n2,0.08\n3,1.5\n",
];

fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<f64>> {
    Ok(ListedTimes::parse(&text_of(&bytes.into())?, Some(25.0))?.seconds)
}

#[test]
fn times_read_the_same_however_they_were_saved() {
    for clean in FORMS {
        let texts = [
            clean.to_owned(),
            clean.to_uppercase(),
            clean.replace(',', ";").replace('.', ","),
            clean.replace(',', "\t").replace('\n', "\r\n"),
            clean.replace(',', " , "),
            clean.replace('\n', "\n\n"),
            clean.replace('\n', ",,\n,,,\n"),
            format!("Trial 3, left arena\n\n{clean}"),
        ];
        let wide = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in texts.map(String::into_bytes).into_iter().chain([wide]) {
            let shown = String::from_utf8_lossy(&bytes).into_owned();
            let times = read(bytes).unwrap_or_else(|error| panic!("{error:#} in {shown}"));
            let microseconds: Vec<f64> = times.iter().map(|t| (1e6 * t).round()).collect();
            assert_eq!(microseconds, [0.0, 40e3, 80e3, 1500e3], "{shown}");
        }
    }
}

#[test]
fn times_that_could_be_misread_are_refused_with_the_cause() {
    for (text, cause) in [
        ("", "it has no times"),
        ("0\n1\n1\n", "lines 2 and 3: the time does not rise"),
        ("0\n2\n4\n", "no unit"),
        ("a,b,c\n0,1,2\n", "no header calls one time"),
        ("camera_time,system_time\n0,1\n", "could each be the time"),
        ("frame,t\n0,0\n1,\n", "line 3: the time is missing"),
        ("frame,time\n0,\n1,0.04\n2,0.08\n", "line 2: the time is missing"),
        ("t (frames)\n0\n", "in frames"),
        ("t (moons)\n0\n", "not known"),
        ("frame,t\n0,01/02/2024 10:00\n", "write a date as in"),
        ("0\n10:00:00\n", "line 2: the time is not written as the first"),
        ("frame,t\n0,\"1,234\"\n1,\"2,468\"\n", "decimals or thousands"),
        ("# timecode format v1\nassume 25\n0,9,30\n", "only timecode format v2"),
    ] {
        let error = format!("{:#}", read(text).unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(3000))]

    #[test]
    fn mangled_times_are_refused_or_rise(
        start in prop::sample::select(FORMS.to_vec()),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[,;\t\n\" #.:eT0-9()\\-]{0,3}|nan|1e400|é"), 1..6),
    ) {
        let mut bytes = start.as_bytes().to_vec();
        for (place, length, text) in edits {
            let at = place.index(bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), text.bytes());
        }
        prop_assert!(read(bytes).unwrap_or_default().is_sorted_by(|a, b| a < b && b.is_finite()));
    }
}
