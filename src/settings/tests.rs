use super::*;
use crate::math::geometry::Vec2;
use proptest::prelude::*;

#[test]
fn times_are_read_in_every_form() {
    let seconds = [("1.5s", 1.5), ("1:30", 90.0), ("01:02:03.5", 3723.5), ("250ms", 0.25)];
    assert!(seconds.iter().all(|&(text, expected)| text.parse::<Moment>().unwrap() == Moment::Seconds(expected)));
    assert_eq!("45".parse::<Moment>().unwrap(), Moment::Frames(45));
    assert!(
        ["1.5", "-1", "1:60", "s", "1:2:3:4", "nans", "1e99s", ""].iter().all(|text| text.parse::<Moment>().is_err())
    );
}

#[test]
fn a_zone_knows_how_far_inside_a_point_is() {
    let depth = |text: &str, x, y| text.parse::<Zone>().unwrap().shape.depth(Vec2::new(x, y));
    assert_eq!(
        [depth("a=circle:0,0,5", 0.0, 2.0), depth("a=b=rect:0,0,10,4", 5.0, 1.0), depth("a=rect:0,0,10,4", 13.0, 8.0)],
        [3.0, 1.0, -5.0]
    );
    let bay = "u=polygon:0,0,9,0,9,9,6,9,6,3,3,3,3,9,0,9";
    assert_eq!([depth(bay, 1.0, 6.0), depth(bay, 4.0, 6.0)], [1.0, -1.0]);
}

#[test]
fn marks_read_back_in_their_order_and_plain_ones_stay_numbers() {
    let mut settings = Settings::default();
    for (key, value) in
        [("box", "a@b = 1,2,3,4 @ 1:30"), ("point", "5,6"), ("point", "a@b=7.5,8@12"), ("absent", "a@b=1.5s..2s")]
    {
        settings.set(key, value).unwrap();
    }
    let record = settings.record();
    assert_eq!(record["targets"], serde_json::json!(["a@b=1,2,3,4@90s", [5.0, 6.0], "a@b=7.5,8@12"]));
    assert_eq!(Settings::from_record(&record).unwrap(), settings);
    assert_eq!(settings.objects(), Objects::Exactly(2));
    assert_eq!(settings.absences[0].to_string(), "--absent a@b=1.5s..2s");
}

#[test]
fn marks_that_cannot_hold_are_refused_by_name() {
    let check = |flags: &str| {
        let entries: Vec<_> = flags
            .split(' ')
            .filter_map(|flag| flag.split_once(':'))
            .map(|(key, value)| Entry::new(key, value))
            .collect();
        Settings::from_entries(&entries).and_then(|settings| settings.check()).map_err(|error| error.to_string())
    };
    let refused = [
        ("point:a=1,2@5 point:a=9,9@5", "--point a=1,2@5 and --point a=9,9@5"),
        ("point:a=1,2 point:b=1,2@0", "two objects in one place"),
        ("point:1,2@5 start:6", "--point 1,2@5 is before"),
        ("box:1,2,3,4@2s end:1s", "--box 1,2,3,4@2s is after"),
        ("point:a=1,2@5 absent:5..9", "--absent 5..9"),
        ("point:a=1,2 absent:b=5..9", "no mark has that name"),
        ("objects:3 point:4=1,2@5", "--point 4=1,2@5 names track 4"),
        ("objects:3 absent:0=1..2", "ids count from 1"),
        ("objects:3 point:1=1,2 point:5,5", "--point ID=5,5"),
        ("absent:9..5", "swap them"),
        ("accept:9..5", "swap them"),
        ("accept:12", "FROM..TO"),
        ("accept:1=5..9@1,2", "after the @"),
        ("arenas:auto arena:a=circle:1,1,1", "only one"),
        ("arenas:8x0", "COLUMNSxROWS"),
        ("bin:0s", "above 0"),
    ];
    for (flags, words) in refused {
        assert!(check(flags).is_err_and(|error| error.contains(words)), "{flags}: {:?}", check(flags));
    }
    let accepted = [
        "objects:3 point:3=1,2@5 absent:2=5..9",
        "arenas:8x6 point:40=1,2@5",
        "point:a=2,3 box:a=1,2,3,4",
        "point:7=1,2",
    ];
    assert_eq!(accepted.map(check), [const { Ok(()) }; 4]);
}

fn from_toml(text: &str) -> Layer {
    let table = parse_toml(text).unwrap();
    Layer::of_table(&table, "".as_ref()).unwrap()
}

fn settings(toml: &str) -> Settings {
    Settings::from_layers([&from_toml(toml)]).unwrap()
}

#[test]
fn editing_a_config_changes_only_what_differs_and_keeps_every_comment() {
    let text = "# The rig\nmax_gap = 7 # frames\n# From the manual\nscale = 4\nroi = \"1,2,3,4\" # the dish\n";
    let wanted = settings("max-gap = 9\nruler = [0, 0, 3.5, 4, 2]\ntargets = [\"a=1,2@3\", [1, 2, 3, 4]]");
    let edited = edit_config(text, None, &settings(text), &wanted).unwrap();
    assert_eq!(settings(&edited), wanted, "{edited}");
    assert!(
        ["# The rig\nmax_gap = \"9\" # frames", "# From the manual", "# the dish"]
            .iter()
            .all(|part| edited.contains(part)),
        "{edited}"
    );
    assert_eq!(Settings::from_entries(&wanted.entries()).unwrap(), wanted);

    let edited =
        edit_config(text, Some("a.mp4"), &settings(text), &settings("max-gap = 7\nscale = 4\npoint = [1, 2]")).unwrap();
    assert_eq!(edited, format!("{text}\n[files.\"a.mp4\"]\npoint = [[1, 2]]\nroi = []\n"));
}

#[test]
fn a_layer_holds_only_what_differs_from_the_settings_beneath() {
    let (beneath, wanted) =
        (settings("scale = 4\nend = 9\npoint = [1, 2]"), settings("ruler = [0, 0, 3, 4, 2]\nend = 9"));
    let text = edit_layer("# Heading\n", &beneath, &beneath, &wanted).unwrap();
    assert_eq!(text, "# Heading\npoint = []\nruler = [0, 0, 3, 4, 2]\n");
    assert_eq!(beneath.under(&from_toml(&text)).unwrap(), wanted);
    assert_eq!(edit_layer(&text, &beneath, &wanted, &beneath).unwrap().trim(), "# Heading");
}

proptest! {
    #![proptest_config(crate::seeded_cases(3000))]

    #[test]
    fn any_value_is_refused_or_reads_back_from_the_record(
        key in prop::sample::select(KEYS),
        value in "(.{0,3}=(rect|circle|polygon):)?((-?[0-9]{1,3}(\\.[0-9]{1,2})?(e-?[0-9]{1,3})?|nan|inf|#[0-9a-fé]{6}|auto|true|.)(,|,|,|:|/|s|ms| )?){0,10}",
    ) {
        let mut settings = Settings::default();
        if settings.set(key, &value).is_ok() {
            let _ = settings.check();
            prop_assert_eq!(Settings::from_record(&settings.record()).unwrap().record(), settings.record());
        }
    }
}
