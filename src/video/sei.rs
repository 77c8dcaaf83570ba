//! A cheap sign that H.264 or HEVC in an MP4 says in its own stream how it is to be turned.

/// The kind of supplemental message that holds a display orientation.
const DISPLAY_ORIENTATION: usize = 47;

/// `frames` are the first bytes of the media data, where sound may lie between the units of the picture.
pub(super) fn may_have_orientation(frames: &[u8]) -> bool {
    (0..frames.len()).any(|at| {
        let (length, messages) = match frames[at..] {
            [0, 0, high, low, 0x06, ref rest @ ..] | [0, 0, high, low, 0x4e, 0x01, ref rest @ ..] => {
                (usize::from(u16::from_be_bytes([high, low])), rest)
            }
            _ => return false,
        };
        has_orientation(&messages[..length.min(messages.len())])
    })
}

fn has_orientation(escaped: &[u8]) -> bool {
    // After two zeros, a 3 is put in so that no data looks like a start code.
    let mut bytes = (0..escaped.len()).filter(|&at| !escaped[..=at].ends_with(&[0, 0, 3])).map(|at| escaped[at]);
    while let Some((kind, length)) = number(&mut bytes).zip(number(&mut bytes)) {
        if kind == DISPLAY_ORIENTATION {
            return true;
        }
        bytes.by_ref().take(length).for_each(drop);
    }
    false
}

/// It is the sum of its bytes, of which the last is the first below 255.
fn number(bytes: &mut impl Iterator<Item = u8>) -> Option<usize> {
    let mut sum = 0;
    loop {
        let byte = bytes.next()?;
        sum += usize::from(byte);
        if byte < 255 {
            return Some(sum);
        }
    }
}
