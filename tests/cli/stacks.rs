//! Stacks and folders of stills from microscopes and thermal cameras.

use crate::scene::*;
use crate::workspace::*;
use serde_json::{Value, json};

const FRAMES: usize = 16;
const SIZE: (usize, usize) = (96, 64);

/// Where the spot is in each channel.
fn spot(channel: usize, frame: usize) -> Xy {
    let along = 3.0 * frame as f64;
    if channel == 1 { (20.0 + along, 20.0) } else { (75.0 - along, 44.0) }
}

/// From about 0 for the background to 1 for the spot.
fn picture(channel: usize, frame: usize) -> Vec<f64> {
    let (x, y) = spot(channel, frame);
    let value = |at: usize| {
        let distance = ((at % SIZE.0) as f64 - x).hypot((at / SIZE.0) as f64 - y);
        (5.5 - distance).clamp(0.0, 1.0) + 0.002 * ((at * 7919 + frame * 104_729) % 11) as f64
    };
    (0..SIZE.0 * SIZE.1).map(value).collect()
}

fn grey(channel: usize, frame: usize) -> Vec<u8> {
    picture(channel, frame).into_iter().map(|value| (30.0 + 180.0 * value) as u8).collect()
}

/// A little-endian TIFF whose pages lie end to end, written here so that any tag can be set.
#[derive(Default)]
struct Tiff {
    pages: Vec<Vec<u8>>,
    description: String,
    /// Beside the usual ones, or in their place.
    tags: Vec<(u16, u32)>,
    pixels_per_unit: u32,
    lists_only_the_first: bool,
    /// Entries that follow the others of their tag: the page, the tag, the type and the content.
    extras: Vec<(u32, u16, u16, Vec<u8>)>,
}

impl Tiff {
    fn of(planes: impl IntoIterator<Item = (usize, usize)>, description: &str) -> Self {
        let pages = planes.into_iter().map(|(channel, frame)| grey(channel, frame)).collect();
        Self { pages, description: description.into(), ..Self::default() }
    }

    fn bytes(&self) -> Vec<u8> {
        let text = format!("{:5}\0", self.description);
        let resolution = [self.pixels_per_unit.max(1), 1].map(u32::to_le_bytes).concat();
        let mut file = [b"II*\0\0\0\0\0", &resolution[..], text.as_bytes()].concat();
        let (data, page_bytes, mut link) = (file.len() as u32, self.pages[0].len() as u32, 4);
        file.extend(self.pages.concat());
        for page in 0..if self.lists_only_the_first { 1 } else { self.pages.len() as u32 } {
            let usual = [(256, SIZE.0 as u32), (257, SIZE.1 as u32), (258, 8), (259, 1), (262, 1), (279, page_bytes)];
            let numbers = usual.into_iter().chain([(273, data + page * page_bytes)]).chain(self.tags.clone());
            let mut entries: std::collections::BTreeMap<u16, (u16, u32, u32)> =
                numbers.map(|(tag, value)| (tag, (4, 1, value))).collect();
            entries.extend([(270, (2, text.len() as u32, 16)), (282, (5, 1, 8)), (283, (5, 1, 8))]);
            let mut entries = Vec::from_iter(entries);
            for (_, tag, kind, content) in self.extras.iter().filter(|extra| extra.0 == page) {
                entries.retain(|entry| entry.0 != *tag || !self.description.is_empty());
                entries.push((*tag, (*kind, content.len() as u32 / (1 << (kind - 2)), file.len() as u32)));
                file.extend(content);
            }
            entries.sort_by_key(|entry| entry.0);
            let here = file.len() as u32;
            file[link..link + 4].copy_from_slice(&here.to_le_bytes());
            file.extend((entries.len() as u16).to_le_bytes());
            for (tag, (kind, count, value)) in entries {
                file.extend([tag, kind].map(u16::to_le_bytes).concat());
                file.extend([count, value].map(u32::to_le_bytes).concat());
            }
            link = file.len();
            file.extend([0; 4]);
        }
        file
    }
}

fn one_channel() -> impl Iterator<Item = (usize, usize)> {
    (0..FRAMES).map(|frame| (1, frame))
}

fn interleaved() -> impl Iterator<Item = (usize, usize)> {
    (0..FRAMES).flat_map(|frame| [(1, frame), (2, frame)])
}

fn ome(attributes: &str, content: &str) -> String {
    let root = r#"<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:a">"#;
    format!(r#"<?xml version="1.0"?>{root}<Image><Pixels SizeT="16" {attributes}>{content}</Pixels></Image></OME>"#)
}

#[track_caller]
fn assert_channel(result: &Value, channel: usize) {
    assert_eq!((&result["video"]["frames"], tracks(result).len()), (&json!(FRAMES), 1), "{}", result["warnings"]);
    assert_follows(&result["tracks"][0], 0..FRAMES, 0.5, |frame| spot(channel, frame));
}

#[test]
fn the_channels_of_a_stack_are_listed_and_one_can_be_chosen() {
    let workspace = Workspace::new();
    let named = r#"<Channel Name="GFP"/><Channel Name="DAPI"/><TiffData/>"#;
    let in_turn = || [1, 2].into_iter().flat_map(|channel| (0..FRAMES).map(move |frame| (channel, frame)));
    for (stack, listed) in [
        (Tiff::of(interleaved(), "ImageJ=1.54\nimages=32\nchannels=2\nframes=16\n"), "(1, 2)"),
        (Tiff::of(interleaved(), "ImageJ=1.54\nimages=32\nchannels=2\nslices=16\n"), "(1, 2)"),
        (Tiff::of(interleaved(), r#"{"shape": [16, 2, 64, 96]}"#), "(1, 2)"),
        (Tiff::of(in_turn(), &ome(r#"DimensionOrder="XYZTC" SizeC="2""#, named)), "(1 is GFP, 2 is DAPI)"),
        (Tiff::of(interleaved(), &ome(r#"DimensionOrder="XYCZT" SizeC="2""#, named)), "(1 is GFP, 2 is DAPI)"),
    ] {
        workspace.write("stack.tif", stack.bytes());
        workspace.run("stack.tif --json -").refused(1, &["stack.tif", "2 channels", listed, "--channel"]);
        assert_channel(&workspace.track("stack.tif --channel 2"), 2);
    }
    workspace.run("stack.tif --channel 3 --json -").refused(2, &["--channel 3", "2 is DAPI"]);
    workspace.run("stack.tif --channel 1 --out out.mp4").ok();
    assert_channel(&workspace.json("out.json"), 1);
    workspace.run("render stack.tif out.json --out again.mp4").ok();
    workspace.run("frame stack.tif --channel 2 --at 15").ok();

    workspace.write("deep.tif", Tiff::of(interleaved(), "ImageJ=1.54\nimages=32\nslices=2\nframes=16\n").bytes());
    workspace.run("deep.tif --json -").refused(1, &["deep.tif", "2 slices", "Z Project"]);
}

#[test]
fn a_file_that_holds_one_channel_of_a_set_needs_no_flag() {
    let block = |channel, uuid| {
        format!(r#"<TiffData FirstC="{channel}" IFD="0" PlaneCount="16"><UUID>urn:uuid:{uuid}</UUID></TiffData>"#)
    };
    let description = ome(r#"DimensionOrder="XYZTC" SizeC="2""#, &(block(0, "b") + &block(1, "a")));
    let workspace = Workspace::new();
    workspace.write("second.ome.tif", Tiff::of((0..FRAMES).map(|frame| (2, frame)), &description).bytes());
    assert_channel(&workspace.track("second.ome.tif"), 2);
}

#[test]
fn what_a_stack_states_is_used_and_said_unless_a_flag_overrides_it() {
    let workspace = Workspace::new();
    let imagej =
        Tiff::of(one_channel(), "ImageJ=1.54\nimages=16\nframes=16\nfinterval=0.5\ntunit=min\nunit=\\u00B5m\n");
    let attributes = r#"TimeIncrement="30000" TimeIncrementUnit="ms" PhysicalSizeX="0.25" PhysicalSizeY="0.25""#;
    for stack in [Tiff::of(one_channel(), &ome(attributes, "<TiffData/>")), Tiff { pixels_per_unit: 4, ..imagej }] {
        workspace.write("stack.tif", stack.bytes());
        let run = workspace.run("stack.tif --json stated.json").ok();
        assert!(run.stderr.contains("states 30") && run.stderr.contains("states 0.25"), "{}", run.stderr);
        let result = workspace.json("stated.json");
        let (summary, chosen) = (&result["tracks"][0]["summary"], &result["settings"]["chosen"]);
        assert_eq!((&summary["unit"], &summary["duration_s"]), (&json!("\u{b5}m"), &json!(450.0)));
        assert_eq!((&chosen["frame_interval_s"], &chosen["pixel_size"]), (&json!(30.0), &json!(0.25)));
        assert_near(&summary["distance"], 45.0 * 0.25, 0.03);
    }
    let result = workspace.track("stack.tif --fps 3 --scale 9 --unit mm");
    assert_near(&result["tracks"][0]["summary"]["mean_speed"], 1.0, 0.03);
    assert_eq!(result["settings"]["chosen"].get("pixel_size"), None);

    let taken = |frame: usize| 7.0 + 2.0 * frame as f64 + 0.1 * (frame % 2) as f64;
    let planes: String =
        (0..FRAMES).map(|frame| format!(r#"<Plane TheT="{frame}" DeltaT="{}"/>"#, taken(frame))).collect();
    workspace.write("other.tif", Tiff::of(one_channel(), &ome(r#"TimeIncrement="1""#, &planes)).bytes());
    let result = workspace.track("other.tif --config stated.json");
    assert_near(&result["tracks"][0]["points"][3]["t"], 6.1, 1e-6);
    assert_eq!(result["tracks"][0]["summary"]["unit"], "px", "the first stack's scale is not carried over");
}

#[test]
fn deep_signed_and_floating_point_stacks_are_scaled_by_the_range_in_use() {
    type Encode = fn(f64) -> Vec<u8>;
    let kinds: [(&str, u32, u32, Encode); 6] = [
        ("kelvin.tif", 16, 1, |value| ((29_500.0 + 800.0 * value) as u16).to_le_bytes().into()),
        ("signed.btf", 16, 2, |value| ((-900.0 + 600.0 * value) as i16).to_le_bytes().into()),
        ("counts.tf8", 32, 1, |value| ((3e9 + 1e6 * value) as u32).to_le_bytes().into()),
        ("whole.tif", 32, 2, |value| ((-5e4 + 2e5 * value) as i32).to_le_bytes().into()),
        ("celsius.tif", 32, 3, |value| ((21.0 + 8.0 * value) as f32).to_le_bytes().into()),
        ("ratio.tif", 64, 3, |value| (1e-3 * (value - 0.5)).to_le_bytes().into()),
    ];
    let workspace = Workspace::new();
    for (name, bits, format, encode) in kinds {
        let page = |frame| {
            let mut values = picture(1, frame);
            // A hot pixel, and for floats a strip with no data.
            values[3000] = 30.0;
            values[..3 * SIZE.0 * usize::from(format == 3)].fill(f64::NAN);
            values.into_iter().flat_map(encode).collect()
        };
        let stack =
            Tiff { pages: (0..FRAMES).map(page).collect(), tags: vec![(258, bits), (339, format)], ..Tiff::default() };
        workspace.write(name, stack.bytes());
        let run = workspace.run(&format!("{name} --fps 30 --quiet --json -"));
        assert_eq!(run.stderr, "", "{name}");
        assert_channel(&run.json(), 1);
    }
}

#[test]
fn deep_video_is_scaled_as_stills_are() {
    let workspace = Workspace::new();
    for (name, low, span) in [("thermal", 29_500.0, 800.0), ("twelve-bit", 20.0, 150.0), ("signed", -300.0, 600.0)] {
        let values = (0..FRAMES).flat_map(|frame| picture(1, frame));
        let bytes: Vec<u8> = values.flat_map(|value| ((low + span * value) as i32 as u16).to_le_bytes()).collect();
        workspace.write("frames.raw", bytes);
        workspace.ffmpeg(&format!("-f rawvideo -pix_fmt gray16le -s 96x64 -i frames.raw -c:v ffv1 {name}.avi"));
        assert_channel(&workspace.track(&format!("{name}.avi --out out.mp4")), 1);
        let shown = workspace.pixels("out.mp4", 0);
        assert!(
            shown[60 * SIZE.0 + 90][1] < 70 && shown.iter().any(|pixel| pixel.iter().all(|&own| own > 200)),
            "{name}"
        );
    }
    let run = Run::of(workspace.program(KALTRACK, "thermal.avi --json -").env("PATH", ""));
    assert_warns(&run.json(), "only the top 8 were used; install ffmpeg");
}

#[test]
fn a_stack_is_turned_as_its_orientation_says_and_so_is_a_folder() {
    let workspace = Workspace::new();
    let (right, bottom) = (SIZE.0 as f64 - 1.0, SIZE.1 as f64 - 1.0);
    // TIFF 6.0 says which side of the picture the first row and the first column are.
    let shown = |tag, (x, y): Xy| match tag {
        2 => (right - x, y),
        3 => (right - x, bottom - y),
        4 => (x, bottom - y),
        5 => (y, x),
        6 => (bottom - y, x),
        7 => (bottom - y, right - x),
        _ => (y, right - x),
    };
    for tag in 2..=8 {
        let turned = |planes: Vec<_>| Tiff { tags: vec![(274, tag)], ..Tiff::of(planes, "") }.bytes();
        workspace.write("stack.tif", turned(one_channel().collect()));
        one_channel().for_each(|plane| workspace.write(format!("stills/{}.tif", plane.1), turned(vec![plane])));
        for name in if tag == 6 { &["stack.tif", "stills"][..] } else { &["stack.tif"] } {
            assert_follows(&workspace.track(name)["tracks"][0], 0..FRAMES, 0.5, |frame| shown(tag, spot(1, frame)));
        }
    }
}

#[test]
fn pages_behind_a_single_directory_are_all_read() {
    let workspace = Workspace::new();
    let unlisted = |description| Tiff { lists_only_the_first: true, ..Tiff::of(one_channel(), description) }.bytes();
    for description in ["ImageJ=1.54\nimages=16\nslices=16\n", r#"{"shape": [16, 64, 96], "truncated": true}"#] {
        workspace.write("stack.tif", unlisted(description));
        assert_channel(&workspace.track("stack.tif"), 1);
    }
    workspace.write("stack.tif", unlisted("ImageJ=1.54\nimages=40\nframes=40\n"));
    let result = workspace.track("stack.tif");
    assert_channel(&result, 1);
    assert_warns(&result, "cut short");
}

fn write_still(workspace: &Workspace, name: String, channel: usize, frame: usize) {
    workspace.write(name, [format!("P5 {} {} 255\n", SIZE.0, SIZE.1).into_bytes(), grey(channel, frame)].concat());
}

#[test]
fn the_channels_in_a_folder_are_listed_and_one_can_be_chosen() {
    let workspace = Workspace::new();
    for (channel, frame) in interleaved() {
        write_still(&workspace, format!("cells/t{frame:03}_ch{channel}.pgm"), channel, frame);
    }
    workspace.run("cells --json -").refused(1, &["cells", "1 is t*_ch1.pgm, 2 is t*_ch2.pgm", "--channel"]);
    assert_channel(&workspace.track("cells --channel 2"), 2);
}

#[test]
fn missing_stills_are_gaps_and_not_closed_up() {
    let workspace = Workspace::new();
    let kept = || (0..FRAMES).filter(|frame| ![5, 6, 11].contains(frame));
    kept().for_each(|frame| write_still(&workspace, format!("stills/img_{}.pgm", 70 + 10 * frame), 1, frame));
    let result = workspace.track("stills --fps 10 --out out.mp4");
    assert_channel(&result, 1);
    assert_near(&result["tracks"][0]["summary"]["mean_speed"], 30.0, 0.02);
    assert_warns(&result, "3 of the numbered stills are missing, the first after stills/img_110.pgm");

    workspace.write("times.txt", kept().fold("t (s)\n".to_owned(), |rows, frame| format!("{rows}{}\n", 2 * frame)));
    assert_near(&workspace.track("stills --times times.txt")["tracks"][0]["summary"]["mean_speed"], 1.5, 0.02);
}

#[track_caller]
fn assert_figures(result: &Value, interval_s: f64, pixel_size: f64) {
    assert_channel(result, 1);
    let summary = &result["tracks"][0]["summary"];
    assert_near(&summary["duration_s"], 15.0 * interval_s, 1e-4);
    assert_near(&summary["distance"], 45.0 * pixel_size, 0.02);
    assert_eq!(result["verdict"], "good");
}

fn taken(frames: std::ops::Range<usize>) -> String {
    frames.map(|frame| format!(r#"<Plane TheT="{frame}" DeltaT="{}" DeltaTUnit="min"/>"#, 1 + frame)).collect()
}

#[test]
fn each_programs_way_to_state_time_and_scale_is_read() {
    let workspace = Workspace::new();
    let track = |tiff: Tiff, flags: &str| {
        workspace.write("stack.tif", tiff.bytes());
        workspace.track(&format!("stack.tif {flags}"))
    };
    assert_figures(&track(Tiff::of(one_channel(), "ImageJ=1\nfps=200\n"), ""), 0.005, 1.0);
    assert_figures(&track(Tiff::of(one_channel(), "ImageJ=1\nfps=7\nfinterval=2\ntunit=days\n"), ""), 172_800.0, 1.0);
    let per_centimetre =
        |text: &str| Tiff { pixels_per_unit: 20_000, tags: vec![(296, 3)], ..Tiff::of(one_channel(), text) };
    assert_figures(&track(per_centimetre("ImageJ=1\nunit=um\nfps=1\n"), ""), 1.0, 0.5);
    let extras = vec![(0, 270, 2, b"ImageJ=1\nunit=um\n\0".to_vec())];
    let micro_manager = Tiff { extras, ..per_centimetre(&ome(r#"PhysicalSizeX="0.65""#, &taken(0..16))) };
    assert_figures(&track(micro_manager, ""), 60.0, 0.65);
    let stamp = |page: u32| (page, 270, 2, format!("frameTimestamps_sec = {}\n\0", 0.25 * f64::from(page / 2)).into());
    let scan_image = Tiff { extras: (0..32).map(stamp).collect(), ..Tiff::of(interleaved(), "") };
    assert_figures(&track(scan_image, "--channel 1"), 0.25, 1.0);
    workspace.run("stack.tif --json -").refused(1, &["2 channels"]);

    let unstated = track(Tiff::of(one_channel(), ""), "");
    assert_eq!(
        (&unstated["verdict"], &unstated["tracks"][0]["summary"]["doubts"][0]["reason"]),
        (&json!("check"), &json!("rate"))
    );
}

#[test]
fn colour_tables_and_colour_planes_are_decoded() {
    let workspace = Workspace::new();
    let table: Vec<u8> = (0..768).flat_map(|entry| [0, 255 - entry as u8]).collect();
    let palette = Tiff {
        tags: vec![(262, 3)],
        extras: vec![(0, 320, 3, table)],
        lists_only_the_first: true,
        ..Tiff::of(one_channel(), "ImageJ=1\nimages=16\nfps=1\n")
    };
    workspace.write("palette.tif", palette.bytes());
    assert_figures(&workspace.track("palette.tif"), 1.0, 1.0);
    workspace.run("frame palette.tif --out frame.png").ok();
    assert!(workspace.pixels("frame.png", 0).iter().filter(|pixel| pixel[0] > 200).count() > SIZE.0 * SIZE.1 / 2);

    let pages = (0..FRAMES).map(|frame| grey(1, frame).into_iter().flat_map(|level| [level; 3]).collect()).collect();
    let description = "ImageJ=\nimages=48\nchannels=3\nframes=16\nfps=1\n".into();
    workspace.write("rgb.tif", Tiff { pages, description, tags: vec![(262, 2), (277, 3)], ..Tiff::default() }.bytes());
    assert_figures(&workspace.track("rgb.tif"), 1.0, 1.0);

    let (mut planar, plane) =
        (Tiff { tags: vec![(262, 2), (277, 3), (284, 2)], ..Tiff::default() }, (SIZE.0 * SIZE.1) as u32);
    for frame in 0..FRAMES as u32 {
        planar.pages.push([grey(1, frame as usize), vec![30; 2 * plane as usize]].concat());
        let longs = |values: [u32; 3]| values.map(u32::to_le_bytes).concat();
        planar.extras.extend([
            (frame, 273, 4, longs([0, 1, 2].map(|own| 22 + (3 * frame + own) * plane))),
            (frame, 279, 4, longs([plane; 3])),
        ]);
    }
    workspace.write("planar.tif", planar.bytes());
    assert_figures(&workspace.track("planar.tif --fps 1"), 1.0, 1.0);
}

#[test]
fn an_ome_recording_in_several_files_is_one_recording() {
    let workspace = Workspace::new();
    let block = |name: &str, first: usize| {
        format!(
            r#"<TiffData FirstT="{first}" IFD="0" PlaneCount="8"><UUID FileName="{name}.ome.tif">urn:uuid:{name}</UUID></TiffData>"#
        )
    };
    let text = ome(r#"PhysicalSizeX="2""#, &[block("a", 0), block("b", 8), taken(0..16)].concat());
    for (name, first) in [("a", 0), ("b", 8)] {
        let own = text.replace(r#"UUID="urn:uuid:a""#, &format!(r#"UUID="urn:uuid:{name}""#));
        workspace.write(format!("set/{name}.ome.tif"), Tiff::of(one_channel().skip(first).take(8), &own).bytes());
    }
    assert_figures(&workspace.track("set/a.ome.tif"), 60.0, 2.0);
    assert_figures(&workspace.track("set --join"), 60.0, 2.0);
    workspace.run("set --out-dir results --no-video").ok();
    assert_eq!(workspace.rows("results/summary.csv").len(), 1);
    std::fs::remove_file(workspace.path("set/b.ome.tif")).unwrap();
    assert_eq!(workspace.track("set/a.ome.tif")["complete"], false);

    for frame in 0..FRAMES {
        let own = ome(r#"PhysicalSizeX="2""#, &format!(r#"<TiffData/><Plane DeltaT="{}"/>"#, 3 * frame));
        workspace.write(format!("each/c{frame}.ome.tif"), Tiff::of([(1, frame)], &own).bytes());
    }
    assert_figures(&workspace.track("each"), 3.0, 2.0);
}
