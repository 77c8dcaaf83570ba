use super::*;
use crate::geometry::Vec2;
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
