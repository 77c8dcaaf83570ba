use super::Positions;
use super::sheet::Sheet;
use crate::files::text_of;
use anyhow::Result;
use proptest::prelude::*;

const CLEAN: &str = "frame,x,y\n0,1.5,20.25\n1,2.5,21\n3,4,-22.75\n";
const DLC: &str = "scorer,s,s,s\nindividuals,a,a,a\nbodyparts,b,b,b\ncoords,x,y,likelihood\n0,1.5,2,0.9\n1,,,\n";
const MOT: &str = "1,-1,10.5,20,30,40,0.9,-1,-1,-1\n2,3,11,21,30,40,0.8,-1,-1,-1\n";

/// In each, one object is at (1.5, 20.25) in frame 0 and (2.5, 21) in frame 1, and the other 100 further right.
const LAYOUTS: [(&str, [&str; 2], &str); 11] = [
    (
        "AnimalTA",
        ["arena0_ind0", "arena1_ind0"],
        "Frame,Time,X_Arena0_Ind0,Y_Arena0_Ind0,X_Arena1_Ind0,Y_Arena1_Ind0\n0,0.0,1.5,20.25,101.5,20.25\n\
         1,0.03,2.5,21,102.5,21\n2,0.07,NA,NA,NA,NA\n",
    ),
    (
        "Kinovea",
        ["ball", "hand"],
        "#Kinovea Trajectory data export\n#T X Y\n\n# Ball\n0,1.5,20.25\n1,2.5,21\n\n# Hand\n0,101.5,20.25\n1,102.5,21\n",
    ),
    (
        "TrackMate",
        ["0", "1"],
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\nLabel,Spot ID,Track ID,X,Y,T,Frame\n\
         Label,Spot ID,Track ID,X,Y,T,Frame\n,,,(pixel),(pixel),(frame),\n\
         ID7,7,0,1.5,20.25,0,0\nID8,8,1,101.5,20.25,0,0\nID9,9,,50,50,0,0\nID2,2,0,2.5,21,1,1\nID3,3,1,102.5,21,1,1\n",
    ),
    (
        "SLEAP",
        ["female", "male"],
        "track,frame_idx,instance.score,thorax.x,thorax.y,thorax.score\nfemale,0,nan,1.5,20.25,0.9\n\
         male,0,nan,101.5,20.25,0.9\nfemale,1,nan,2.5,21,0.9\nmale,1,nan,102.5,21,0.9\n",
    ),
    (
        "Tracker",
        ["mass a", "mass b"],
        "#multi:\n,mass A,,,mass B,,\nt,x,y,frame,x,y,frame\n0,1.5,20.25,0,101.5,20.25,0\n4E-2,2.5,21,1,102.5,21,1\n",
    ),
    ("idTracker", ["1", "2"], "X1,Y1,ProbId1,X2,Y2,ProbId2\n1.5,20.25,NaN,101.5,20.25,NaN\n2.5,21,NaN,102.5,21,NaN\n"),
    (
        "DeepLabCut",
        ["snout", "tail"],
        "scorer,me,me,me,me\nbodyparts,snout,snout,tail,tail\ncoords,x,y,x,y\n\
         labeled-data\\m3\\img000.png,1.5,20.25,101.5,20.25\nlabeled-data\\m3\\img001.png,2.5,21,102.5,21\n",
    ),
    (
        "DeepLabCut",
        ["a/snout", "b/snout"],
        "scorer,,,me,me,me,me\nindividuals,,,a,a,b,b\nbodyparts,,,snout,snout,snout,snout\ncoords,,,x,y,x,y\n\
         labeled-data,m3,img000.png,1.5,20.25,101.5,20.25\nlabeled-data,m3,img001.png,2.5,21,102.5,21\n",
    ),
    (
        "FastTrack",
        ["0", "1"],
        "xHead,yHead,tHead,xBody,yBody,tBody,imageNumber,id\n9,9,0.1,1.5,20.25,0.1,0,0\n9,9,0.1,101.5,20.25,0.1,0,1\n\
         9,9,0.1,2.5,21,0.1,1,0\n9,9,0.1,102.5,21,0.1,1,1\n",
    ),
    ("ToxTrac", ["1", "2"], "0,0,1,1.5,20.25,1\n0,0,2,101.5,20.25,1\n1,0,1,2.5,21,2\n1,0,2,102.5,21,1\n2,0,2,9,9,0\n"),
    ("ToxTrac", ["0/1", "1/1"], "0,0,1,1.5,20.25,1\n0,1,1,101.5,20.25,1\n1,0,1,2.5,21,1\n1,1,1,102.5,21,1\n"),
];

fn parse(bytes: impl Into<Vec<u8>>) -> Result<Positions> {
    Positions::parse(&Sheet::parse(&text_of(&bytes.into())?)?, None)
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<(Option<u64>, f64, f64)>> {
    let rows = parse(bytes)?.rows;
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
fn other_programs_tables_read_the_same_however_they_were_saved() {
    let decimal_commas =
        |text: &str| (0..10).fold(text.to_owned(), |text, at| text.replace(&format!(".{at}"), &format!(",{at}")));
    for (layout, [first, second], clean) in LAYOUTS {
        let texts = [
            clean.to_owned(),
            clean.replace(',', "\t").replace('\n', "\t\r\n"),
            decimal_commas(&clean.replace(',', ";")),
            clean.to_uppercase(),
            clean.to_lowercase(),
            clean.replace("ProbId2\n", "Prob Id 2\n-,-,,-,-,\n").replace("Body", " Body") + "Total,1,208,82.5\n",
            format!("Trial 3, left arena\n\n{}", clean.replace('\n', "\n,,,\n\n")),
        ];
        let wide = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in texts.map(String::into_bytes).into_iter().chain([wide]) {
            let shown = String::from_utf8_lossy(&bytes).into_owned();
            let table = parse(bytes).unwrap_or_else(|error| panic!("{error:#} in {shown}"));
            let seen = table.rows.iter().filter_map(|row| {
                Some(format!("{} {} {:?}", row.frame?, row.id.as_ref()?.to_lowercase(), row.seen?.position.as_slice()))
            });
            let expected = [
                format!("0 {first} [1.5, 20.25]"),
                format!("0 {second} [101.5, 20.25]"),
                format!("1 {first} [2.5, 21.0]"),
                format!("1 {second} [102.5, 21.0]"),
            ];
            let mut seen: Vec<String> = seen.collect();
            seen.sort();
            assert_eq!((table.layout.name, seen), (layout, expected.into()), "{shown}");
            assert_eq!(table.unit, None, "{shown}");
        }
    }
}

/// The id, the time in milliseconds and the x of each position.
fn sightings(text: &str) -> (&'static str, String) {
    let table = parse(text).unwrap_or_else(|error| panic!("{error:#} in {text}"));
    let sighting = |row: &super::Observation| {
        let when = row.t.map_or(row.frame.unwrap_or(0) as f64, |t| (1000.0 * t).round());
        Some(format!("{}@{when}={}", row.id.as_deref().unwrap_or_default(), row.seen?.position.x))
    };
    (table.layout.name, table.rows.iter().filter_map(sighting).collect::<Vec<_>>().join(" "))
}

#[test]
fn tables_of_times_have_their_units_and_their_tracks() {
    let kinovea = |rows: &str| format!("#Kinovea Trajectory data export\n#T X Y\n{rows}");
    for (text, layout, expected) in [
        ("seconds,x1,y1,x2,y2\n0.0,1,2,3,4\n0.04,nan,nan,5,6\n".into(), "idtracker.ai", "1@0=1 2@0=3 2@40=5"),
        ("frame,X (cm),Y (cm),frame,missing,time\n0.0,1,2,0.0,0,0\n1.0,inf,inf,1.0,1,0.1\n".into(), "TRex", "@0=1"),
        ("X (cm),X#wcentroid (cm),Y (cm),Y#wcentroid (cm),frame\n9,1,9,2,7\n".into(), "TRex", "@7=1"),
        ("Time (ms);Ball/0/X (px);Ball/0/Y (px)\n0;1;2\n40;3;4\n".into(), "Kinovea", "Ball/0@0=1 Ball/0@40=3"),
        (kinovea("# A\n0 1,5 2,0\n40 3,5 4,0\n# A\n40 5,5 6,0\n"), "Kinovea", "A@0=1.5 A@40=3.5 A (2)@40=5.5"),
        ("seconds,trajectories1,trajectories2\n0.000,1,2\n0.040,3,4\n".into(), "idtracker.ai", "@0=1 @40=3"),
        ("x1,y1,x2,y2\n5,2,3,4\n6,2,1,4\n".into(), "idtracker.ai", "1@0=5 2@0=3 1@1=6 2@1=1"),
        ("Frame;Time;Arena;Ind;X;Y\n0;0.0;0;0;1;2\n0;0.0;1;0;3;4\n".into(), "AnimalTA", "0/0@0=1 1/0@0=3"),
        ("frame,y,x,frame,particle\n0,2,1,0,7\n1,4,3,1,7\n".into(), "plain", "7@0=1 7@1=3"),
        ("Time,B/X,B/Y\n-33.3333,1,2\n0.0000,3,4\n".into(), "Kinovea", "B@-33=1 B@0=3"),
        ("Time,B/X,B/Y\n0,1,2\n40000,3,4\n".into(), "Kinovea", "B@0=1 B@40=3"),
        ("Time,B/X,B/Y\n-2,1,2\n-1,3,4\n".into(), "Kinovea", "B@0=1 B@1=3"),
        (kinovea("# A\n0 1 2\n2000 3 4\n").replace("#T", "#T (ms)"), "Kinovea", "A@0=1 A@2000=3"),
        (kinovea("# A\n0.00 1 2\n0.04 3 4\n"), "Kinovea", "A@0=1 A@40=3"),
        (kinovea("0:00:59:96 1 2\n0:01:00:00 3 4\n\n\n0:00:00:040 5 6\n"), "Kinovea", "1@59960=1 1@60000=3 2@40=5"),
    ] {
        assert_eq!(sightings(&text), (layout, expected.into()));
    }
    assert!(parse("time,x1,y1,x2,y2,conf\n0,1,2,3,4,1\n").is_err(), "these are the corners of a box");
}

#[test]
fn each_branch_of_a_track_that_divides_is_a_track() {
    // The left daughter is missed in frame 3, and the right one divides again in frame 5.
    let spots = [(0, 50), (1, 51), (2, 60), (2, 40), (3, 62), (4, 64), (4, 38), (5, 36), (5, 61), (5, 70), (6, 72)];
    let rows: String = spots.iter().map(|(frame, x)| format!("7,{x},9,{frame},{frame}\n")).collect();
    let (_, found) = sightings(&format!("TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n{rows}8,5,5,0,0\n"));
    let expected =
        "7@0=50 7@1=51 7.b@2=60 7.a@2=40 7.b@3=62 7.b@4=64 7.a@4=38 7.a@5=36 7.ba@5=61 7.bb@5=70 7.bb@6=72 8@0=5";
    assert_eq!(found, expected);
}

#[test]
fn zeros_are_a_position_only_where_the_object_could_get_to() {
    let seen = |places: &[(i32, i32)]| {
        let rows: String = places.iter().zip(0..).map(|((x, y), frame)| format!("{frame},{x},{y}\n")).collect();
        read(format!("frame,x,y\n{rows}")).unwrap().len()
    };
    assert_eq!(seen(&[(60, 50), (61, 50), (0, 0), (0, 0), (63, 51), (64, 52), (-1, -1)]), 4);
    assert_eq!(seen(&[(0, 0), (0, 0), (60, 50), (61, 50)]), 2);
    assert_eq!(seen(&[(0, 0), (0, 0), (10, 30), (20, 50), (30, 60)]), 5, "a throw from the origin");
    assert_eq!(seen(&[(-2, -2), (-1, -1), (0, 0), (1, 1), (2, 2)]), 5, "a swing through it");
}

#[test]
fn bare_numbers_are_boxes_only_on_evidence() {
    let layout = |header: &str, row: fn(usize, usize) -> String| {
        let rows: String = (1..30).map(|frame| row(frame, 50 + 3 * frame) + "\n").collect();
        parse(header.to_owned() + &rows).map_or("none", |table| table.layout.name)
    };
    assert_eq!(layout("", |frame, x| format!("{frame},-1,{x},80,1,40")), "MOTChallenge");
    assert_eq!(layout("", |frame, x| format!("{frame},4,{x},80,20,40")), "MOTChallenge");
    assert_eq!(layout("", |frame, x| format!("{frame},4,{x},80,20,40,1,1,0.8")), "MOTChallenge");
    assert_eq!(
        layout("a,b,c,d,e,f,g,i,j,k\n", |frame, x| format!("{frame},4,{x},80,20,40,1,-1,-1,-1")),
        "MOTChallenge"
    );
    let header = "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n";
    assert_eq!(layout(header, |frame, x| format!("{frame},4,{x},80,20,40,1,5,6,0")), "MOTChallenge");
    assert_eq!(layout("", |frame, x| format!("{frame},0,1,{x},80,1")), "ToxTrac");
    assert_eq!(layout("", |_, x| format!("{x},80,20,40")), "OTB");

    assert_eq!(layout("n,animal,u,v,area,length\n", |frame, x| format!("{frame},4,{x},80,20,40")), "none");
    assert_eq!(layout("", |frame, x| format!("{frame},4,{x},80,310,1.2")), "none", "an area and an angle");
    assert_eq!(layout("", |frame, x| format!("{frame},4,{x},80,{},120", x + 20)), "none", "two corners");
    assert_eq!(layout("", |frame, x| format!("{frame},{x},80,20,40,800")), "none", "no id");
    assert_eq!(layout("", |frame, x| format!("{frame},4,{x},80")), "none", "frame, id, x and y");
}

#[test]
fn units_come_from_the_header_or_the_row_below_it() {
    for (header, unit, t) in [
        ("t,x,y", None, 3.0),
        ("t (ms),x (pixels),y (pixels)", None, 0.003),
        ("t (s),x (m),y (m)", Some("m"), 3.0),
        ("T [MIN],X [CM],Y [CM]", Some("cm"), 180.0),
        ("time_ms,x_mm,y_mm", Some("mm"), 0.003),
        ("t / s,x / m,y / m", Some("m"), 3.0),
        ("t,x,y\nms,\u{b5}m,\u{b5}m", Some("\u{b5}m"), 0.003),
        ("t,x,y\nTime,Across,Down\n(min),(body lengths),(body lengths)", Some("body lengths"), 180.0),
        ("t,x (across),y (down)", None, 3.0),
    ] {
        let table = parse(format!("{header}\n3,1,2\n")).unwrap();
        assert_eq!((table.unit.as_deref(), table.rows[0].t), (unit, Some(t)), "{header}");
    }
    let table = parse("Time (sec)\tArena\tTrack\tPos. X (mm)\tPos. Y (mm)\tLabel\n0.5\t1\t1\t3\t4\t1\n").unwrap();
    assert_eq!((table.layout.name, table.unit.as_deref(), table.rows[0].t), ("ToxTrac", Some("mm"), Some(0.5)));
}

#[test]
fn a_name_or_a_unit_that_lost_a_letter_is_refused() {
    for bytes in [&b"t,x (\xb5m),y (\xb5m)\n0,1,2\n"[..], b"t,id,x,y\n0,K\xe4fer,1,2\n"] {
        assert!(format!("{:#}", read(bytes).unwrap_err()).contains("save the file as UTF-8"));
    }
}

#[test]
fn what_is_left_out_is_said() {
    for (text, words) in [
        (LAYOUTS[2].2, "1 positions are in no track"),
        ("frame,x,y,z\n0,1,2,3\n1,1,2,4\n", "z was left out"),
        ("X1,Y1,ProbId1\n1,2,1\n,,\n3,4,1\n", "before line 4 were not counted as a frame"),
    ] {
        let warnings = parse(text).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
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
        ("frame,x,y,frame\n0,1,2,3\n", "two columns are called frame"),
        ("x1,y1,x2,y2\n1,2,31,42\n9,7,39,47\n", "found neither a header"),
        ("Time,B/X,B/Y\n0,1,2\n0.5,3,4\n", "no unit"),
        ("x,y\n1,2\n", "no column called frame or t"),
        ("a,b,c\n1,2,3\n", "neither a header"),
        ("frame,x1,y1,x2,y2\n0,1,2,3,4\n", "line 1: found neither a header"),
        ("t,x (m),y (cm)\n0,1,2\n", "line 1: positions are in m and in cm"),
        ("t (moons),x,y\n0,1,2\n", "times in \"moons\" are not known"),
        (",,a,,b,,c\nt,x,y,x,y,x,y\n0,1,2,3,4,5,6\n", "line 2: there is an x but no y"),
        ("bodyparts,a,a\ncoords,x,y\none/img1.png,1,2\ntwo/img2.png,1,2\n", "line 4: the images are of two videos"),
        ("bodyparts,a,a\ncoords,x,y\nfirst.png,1,2\n", "neither a frame nor a numbered image"),
    ];
    for (text, message) in cases {
        let error = format!("{:#}", read(text).unwrap_err());
        assert!(error.contains(message), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(8000))]

    #[test]
    fn mangled_tables_are_refused_or_give_finite_positions(
        start in prop::sample::select([CLEAN, DLC, MOT].into_iter().chain(LAYOUTS.map(|(.., text)| text)).collect::<Vec<_>>()),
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
