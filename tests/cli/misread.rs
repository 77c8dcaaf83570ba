//! Video that OpenCV misreads by itself: its colours, its turn, and a change of pixel format.

use crate::containers::assert_clean;
use crate::scene::*;
use crate::workspace::*;

const PATCHES: [[u8; 3]; 4] = [[30, 190, 30], [221, 30, 30], [240, 240, 240], [8, 8, 8]];
const PATCH_WIDTH: usize = WIDTH / PATCHES.len();

/// A few frames of upright stripes, stored by way of these filters.
fn encode(workspace: &Workspace, levels: [[f64; 3]; 4], recipe: &str) {
    let pixel = |at: usize| levels[at % WIDTH / PATCH_WIDTH].map(|level| ((65_535.0 * level) as u16).to_le_bytes());
    workspace.write("stripes.raw", (0..4 * WIDTH * HEIGHT).flat_map(pixel).flatten().collect::<Vec<_>>());
    workspace.ffmpeg(&format!("-f rawvideo -pix_fmt rgb48le -s {WIDTH}x{HEIGHT} -i stripes.raw {recipe}"));
}

/// In `frame` and in the annotated video, as ffmpeg shows them.
#[track_caller]
fn assert_true_colours(workspace: &Workspace, video: &str, tolerance: u8) {
    workspace.run(&format!("frame {video} --out frame.png")).ok();
    workspace.run(&format!("{video} --out out.mp4")).ok();
    for shown in ["frame.png", "out.mp4"] {
        let pixels = workspace.pixels(shown, 0);
        for patch in PATCHES {
            let is_it = |pixel: &&[u8; 3]| {
                pixel.iter().zip(patch).all(|(own, true_level)| own.abs_diff(true_level) <= tolerance)
            };
            assert!(pixels.iter().filter(is_it).count() > PATCH_WIDTH * HEIGHT / 2, "{patch:?} in {shown} of {video}");
        }
    }
}

fn tagged(matrix: &str, range: &str, format: &str, more: &str) -> String {
    format!("-vf scale=out_color_matrix={matrix}:out_range={range},format={format},setparams=range={range}:{more}")
}

#[test]
fn the_colour_matrix_and_the_range_are_heeded() {
    let (workspace, levels) = (Workspace::new(), PATCHES.map(|patch| patch.map(|level| f64::from(level) / 255.0)));
    for (range, codec, name) in
        [("tv", "libx264", "hd.mp4"), ("pc", "libx264", "full.mp4"), ("pc", "libvpx-vp9", "full.webm")]
    {
        let filters = tagged("bt709", range, "yuv420p", "colorspace=bt709:color_primaries=bt709:color_trc=bt709");
        encode(&workspace, levels, &format!("{filters} -c:v {codec} -crf 5 {name}"));
        assert_true_colours(&workspace, name, 6);
    }
}

/// The light of a colour on an ordinary screen, in BT.2020's primaries (ITU-R BT.2087), with white at 203 cd/m².
fn candelas(patch: [u8; 3]) -> [f64; 3] {
    let [red, green, blue] = patch.map(|level| 203.0 * (f64::from(level) / 255.0).powf(2.4));
    [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
        .map(|row| row[0] * red + row[1] * green + row[2] * blue)
}

#[test]
fn high_dynamic_range_is_not_washed_out() {
    let pq = |light: [f64; 3]| {
        let powers = light.map(|own| (own / 10_000.0).powf(0.159_301_76));
        powers.map(|power| ((0.835_937_5 + 18.851_562_5 * power) / (1.0 + 18.6875 * power)).powf(78.843_75))
    };
    let hlg = |light: [f64; 3]| {
        let luminance = (0.2627 * light[0] + 0.678 * light[1] + 0.0593 * light[2]) / 1000.0;
        let scene = light.map(|own| own / 1000.0 * luminance.powf(-0.2 / 1.2));
        scene.map(
            |own| if own <= 1.0 / 12.0 { (3.0 * own).sqrt() } else { 0.1788 * (12.0 * own - 0.2847).ln() + 0.5599 },
        )
    };
    let (workspace, light) = (Workspace::new(), PATCHES.map(candelas));
    for (transfer, levels) in [("smpte2084", light.map(pq)), ("arib-std-b67", light.map(hlg))] {
        let tags = format!("colorspace=bt2020nc:color_primaries=bt2020:color_trc={transfer}");
        encode(&workspace, levels, &format!("{} -qp 1 phone.mov", tagged("bt2020", "tv", "yuv420p10le", &tags)));
        // In 8 bits of this signal, a step in a strong colour's weak channels is large.
        assert_true_colours(&workspace, "phone.mov", 20);
        assert_eq!(workspace.probe("-show_streams out.mp4")["streams"][0]["color_transfer"], "bt709");
    }
}

#[test]
fn a_turn_that_the_stream_itself_asks_for_is_made() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -vf transpose=clock -crf 16 -bf 0 stored.h264");
    // A display orientation message (H.264, D.1.27): a quarter turn anticlockwise, until further notice.
    let (message, stored) = (b"\0\0\0\x01\x06\x2f\x03\x08\0\x09\x80", workspace.bytes("stored.h264"));
    let first_picture = stored.windows(4).position(|start| start == b"\0\0\x01\x65").unwrap();
    workspace.write("turned.h264", [&stored[..first_picture], message, &stored[first_picture..]].concat());
    workspace.ffmpeg("-r 30 -i turned.h264 -c copy turned.mp4");
    workspace.ffmpeg("-i turned.mp4 -c copy turned.ts");
    for name in ["turned.mp4", "turned.ts"] {
        assert_clean(&workspace.track(name));
    }
}

#[test]
fn a_change_of_pixel_format_is_followed() {
    let workspace = Workspace::with_clip();
    let joined = |codec: &str, formats: [&str; 2], extension: &str| {
        workspace.ffmpeg(&format!("-i clip.mp4 -frames:v 3 -c:v {codec} -pix_fmt {} a.{extension}", formats[0]));
        let rest = "-vf trim=start_frame=3,setpts=PTS-STARTPTS -r 30";
        workspace.ffmpeg(&format!("-i clip.mp4 {rest} -c:v {codec} -pix_fmt {} b.{extension}", formats[1]));
        workspace.write("both", ["a", "b"].map(|half| workspace.bytes(&format!("{half}.{extension}"))).concat());
        workspace.ffmpeg("-framerate 30 -i both -c copy camera.avi");
    };
    for (codec, formats, extension) in [
        ("png -f image2pipe", ["rgb24", "gray"], "pngs"),
        ("libx264 -crf 16 -bf 0", ["yuv444p", "yuv420p"], "h264"),
        ("mjpeg -q:v 3", ["yuvj422p", "yuvj420p"], "mjpeg"),
    ] {
        joined(codec, formats, extension);
        let result = workspace.track("camera.avi --out out.mp4");
        assert_clean(&result);
        assert_eq!(result["warnings"], serde_json::json!([]), "{codec}");
    }
    Run::of(workspace.program(KALTRACK, "camera.avi --json -").env("PATH", "")).refused(1, &["camera.avi", "ffmpeg"]);
}

#[test]
fn opencvs_debugging_variables_leave_standard_output_alone() {
    let workspace = Workspace::with_clip();
    let mut command = workspace.program(KALTRACK, "clip.mp4 --json -");
    let result = Run::of(command.env("OPENCV_FFMPEG_DEBUG", "1").env("OPENCV_FFMPEG_LOGLEVEL", "48")).json();
    assert_clean(&result);
}

#[test]
fn a_longest_gap_beyond_the_limit_is_said_to_be_cut() {
    let workspace = Workspace::with_clip();
    workspace.write("table.csv", "t,x,y\n0,1,2\n1,2,3\n");
    assert_warns(&workspace.track("clip.mp4 --max-gap 4000s"), "over the limit of 100000 frames");
    assert_warns(&workspace.track("filter table.csv --max-gap 100001"), "over the limit of 100000 frames");
    assert_eq!(workspace.track("filter table.csv --max-gap 100000")["warnings"], serde_json::json!([]));
}
