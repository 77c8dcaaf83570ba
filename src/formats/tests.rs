use super::sheet::Sheet;
use super::*;
use crate::files::Text;
use anyhow::Result;
use proptest::prelude::*;

const CLEAN: &str = "frame,x,y\n0,1.5,20.25\n1,2.5,21\n3,4,-22.75\n";
const DLC: &str = "scorer,s,s,s\nindividuals,a,a,a\nbodyparts,b,b,b\ncoords,x,y,likelihood\n0,1.5,2,0.9\n1,,,\n";
const MOT: &str = "1,-1,10.5,20,30,40,0.9,-1,-1,-1\n2,3,11,21,30,40,0.8,-1,-1,-1\n";

fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<(Option<u64>, f64, f64)>> {
    let rows = Positions::parse(&Sheet::parse(&Text::decode(bytes.into())?)?, None)?.rows;
    Ok(rows.iter().filter_map(|row| row.seen.map(|seen| (row.frame, seen.position.x, seen.position.y))).collect())
}

#[test]
fn tables_read_the_same_however_they_were_saved() {
    let wide = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{}", CLEAN.replace(',', "\t")).encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let texts = [
        CLEAN.into(),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " , ").replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r").replace('-', "−"),
        CLEAN.replace('\n', ",,\n,,,,\n\n"),
        CLEAN.replace("frame,x,y", "\u{feff}Trial 3, left arena\n\nFrame,X (px),Y [px]"),
        CLEAN.replace("frame,x,y", "sep=,\n# frame,x,y") + "4,,\n5,NaN,NA\n# the end\n",
        "y,note,x,frame\n\"20,25\",\"a, b\",\"1,5\",0\n21,,\"2,5\",1\n\"-22,75\",,4,3\n".into(),
    ];
    let encoded = [
        wide("\u{feff}", u16::to_le_bytes),
        wide("\u{feff}", u16::to_be_bytes),
        wide("", u16::to_le_bytes),
        [b"Gr\xf6\xdfe\n", CLEAN.as_bytes()].concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(
            read(&bytes[..]).unwrap(),
            [(Some(0), 1.5, 20.25), (Some(1), 2.5, 21.0), (Some(3), 4.0, -22.75)],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_line() {
    let cases = [
        ("frame,x,y\n0,1,5,20,25\n", "line 2: 5 cells under 3 headings"),
        ("frame,x,y\n0,\"1,234\",5\n", "line 2: x is \"1,234\""),
        ("frame;x;y\n0;1,5;2,5\n1;1.234;3,5\n", "line 3: x is \"1.234\""),
        ("frame,x,y\n\n0,1,2\n1,abc,3\n", "line 4: x is \"abc\""),
        ("frame,x,y\n0,1,2\n1,3\n", "line 3: the row ends early"),
        ("frame,x,y\n0,inf,2\n", "line 2"),
        ("frame,x,y,x\n0,1,2,3\n", "two columns are called x"),
        ("x,y\n1,2\n", "no column called frame or t"),
        ("a,b,c\n1,2,3\n", "neither a header"),
    ];
    for (text, message) in cases {
        let error = format!("{:#}", read(text).unwrap_err());
        assert!(error.contains(message), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(3000))]

    #[test]
    fn mangled_tables_are_refused_or_give_finite_positions(
        start in prop::sample::select(&[CLEAN, DLC, MOT][..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[,;\t\n\" #.e0-9xy\\-]{0,3}|nan|1e400|coords|\u{feff}|é"), 1..6),
    ) {
        let mut bytes = start.as_bytes().to_vec();
        for (place, length, text) in edits {
            let at = place.index(bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), text.bytes());
        }
        prop_assert!(read(bytes).unwrap_or_default().iter().all(|(_, x, y)| (x + y).is_finite()));
    }
}
