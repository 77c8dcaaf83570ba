//! A few facts from the header of an MP4 or QuickTime file.

use crate::platform::ReadAt;
use std::fs::File;
use std::path::Path;

/// The most that is read of a box.
const MOST_BYTES: u64 = 1 << 16;

/// The content of a box, as a stretch of the file.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: u64,
    end: u64,
}

pub(super) struct Movie {
    file: File,
    length: u64,
    moov: Span,
}

impl Movie {
    pub fn read(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let length = file.metadata().ok()?.len();
        let moov = find(&file, Span { start: 0, end: length }, &[b"moov"])?;
        Some(Self { file, length, moov })
    }

    fn video_track(&self) -> Option<Span> {
        self.video_tracks().next()
    }

    pub fn video_tracks(&self) -> impl Iterator<Item = Span> {
        let is_video = |&(name, track): &([u8; 4], Span)| {
            let handler = || self.content(track, &[b"mdia", b"hdlr"]);
            name == *b"trak" && handler().is_some_and(|handler| handler.get(8..12) == Some(b"vide"))
        };
        children(&self.file, self.moov).filter(is_video).map(|(_, track)| track)
    }

    /// Whether the header alone sets the decoder up. If not, the frames may bring another resolution.
    pub fn has_one_configuration(&self) -> Option<bool> {
        let descriptions = self.content(self.video_track()?, &[b"mdia", b"minf", b"stbl", b"stsd"])?;
        Some(match descriptions.get(12..16)? {
            _ if descriptions.get(4..8)? != [0, 0, 0, 1] => false,
            b"avc3" | b"hev1" | b"vp08" | b"vp09" | b"av01" => false,
            // A stream that was copied or concatenated into the file still has its parameter sets among the frames.
            b"avc1" => {
                let record = &descriptions[descriptions.windows(4).position(|name| name == b"avcC")? + 4..];
                let parameters = record.get(8..8 + usize::from(*record.get(7)?).max(1))?;
                !self.first_frames()?.windows(parameters.len()).any(|bytes| bytes == parameters)
            }
            _ => true,
        })
    }

    /// None if every frame is one, or the file comes in fragments that list their own.
    pub fn key_frames(&self) -> Option<usize> {
        let table = self.content(self.video_track()?, &[b"mdia", b"minf", b"stbl", b"stss"])?;
        let count = u32::from_be_bytes(table.get(4..8)?.try_into().ok()?);
        find(&self.file, self.moov, &[b"mvex"]).is_none().then_some(count as usize)
    }

    /// The start of the media data.
    pub fn first_frames(&self) -> Option<Vec<u8>> {
        self.content(Span { start: 0, end: self.length }, &[b"mdat"])
    }

    /// The entries a, b, c and d of the first video track's matrix, followed by the whole movie's.
    pub fn matrix(&self) -> Option<[f64; 4]> {
        let track = self.video_track()?;
        let [a, b, c, d] = matrix_in(&self.content(track, &[b"tkhd"])?, 40)?;
        let [e, f, g, h] = matrix_in(&self.content(self.moov, &[b"mvhd"])?, 36)?;
        Some([a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h])
    }

    /// The value of a QuickTime metadata key.
    pub fn number(&self, key: &str) -> Option<f64> {
        let places: [&[&[u8; 4]]; 2] = [&[b"meta"], &[b"udta", b"meta"]];
        let metas = places.into_iter().filter_map(|place| find(&self.file, self.moov, place));
        // MP4 puts a version before the children of this box, and QuickTime does not.
        metas.flat_map(|meta| [meta, Span { start: meta.start + 4, ..meta }]).find_map(|meta| self.number_in(meta, key))
    }

    fn number_in(&self, meta: Span, key: &str) -> Option<f64> {
        let keys = find(&self.file, meta, &[b"keys"])?;
        let place = children(&self.file, Span { start: keys.start + 8, ..keys })
            .position(|(_, name)| self.content(name, &[]).is_some_and(|name| name == key.as_bytes()))?;
        let data = self.content(meta, &[b"ilst", &(place as u32 + 1).to_be_bytes(), b"data"])?;
        match (data.get(3)?, data.get(8..)?) {
            (1, text) => std::str::from_utf8(text).ok()?.trim().parse().ok(),
            (23, float) => Some(f32::from_be_bytes(float.try_into().ok()?).into()),
            (24, double) => Some(f64::from_be_bytes(double.try_into().ok()?)),
            _ => None,
        }
    }

    fn content(&self, parent: Span, path: &[&[u8; 4]]) -> Option<Vec<u8>> {
        let Span { start, end } = find(&self.file, parent, path)?;
        let mut bytes = vec![0; (end - start).min(MOST_BYTES) as usize];
        self.file.read_exact_at(&mut bytes, start).ok()?;
        Some(bytes)
    }
}

fn find(file: &File, parent: Span, path: &[&[u8; 4]]) -> Option<Span> {
    path.iter().try_fold(parent, |span, wanted| Some(children(file, span).find(|(name, _)| name == *wanted)?.1))
}

fn children(file: &File, mut rest: Span) -> impl Iterator<Item = ([u8; 4], Span)> {
    std::iter::from_fn(move || {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes, rest.start).ok()?;
        let [size @ .., _, _, _, _] = bytes;
        let [_, _, _, _, name @ ..] = bytes;
        let (header, size) = match u32::from_be_bytes(size) {
            0 => (8, rest.end.checked_sub(rest.start)?),
            1 => (16, file.read_exact_at(&mut bytes, rest.start + 8).ok().map(|()| u64::from_be_bytes(bytes))?),
            size => (8, size.into()),
        };
        let content = Span { start: rest.start + header, end: rest.start.saturating_add(size).min(rest.end) };
        rest.start = content.end;
        (content.start <= content.end).then_some((name, content))
    })
}

/// Version 1 of a header has three longer fields before its matrix.
fn matrix_in(header: &[u8], offset: usize) -> Option<[f64; 4]> {
    let offset = offset + if *header.first()? == 1 { 12 } else { 0 };
    let (entries, _) = header.get(offset..offset + 20)?.as_chunks();
    Some([0, 1, 3, 4].map(|entry| i32::from_be_bytes(entries[entry]).into()))
}
