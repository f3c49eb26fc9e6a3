//! What is done with a line that the user has typed.

use std::fs::File;
use std::io::Write;

use super::level::Buffer;
use super::seek::{Goal, Spot};
use super::session::{Session, Task};
use super::state::Question;
use crate::base::words::count;
use crate::container::Region;
use crate::guess::Reading;
use crate::schema::FieldPath;

/// Terminals take no more than about this for their clipboard.
const LONGEST_COPY: usize = 64 << 10;

/// What only the owner of the terminal or of the types can do.
pub enum Effect {
    Quit,
    Copy(String),
    /// For the type of this record.
    Retype {
        record: usize,
        overrides: Vec<String>,
    },
}

impl Question {
    pub fn prompt(self) -> &'static str {
        match self {
            Self::Search => "/",
            Self::Go => "go to path, @offset or #record: ",
            Self::Type => "read as (sint32, packed:float, string, bytes, message, gzip..): ",
            Self::Copy => "copy the [p]ath, [v]alue or [b]ytes: ",
            Self::Save => "save to the file: ",
        }
    }
}

fn offset_in(text: &str) -> Option<usize> {
    let digits = text.strip_prefix('@').or(text.starts_with("0x").then_some(text))?;
    digits
        .strip_prefix("0x")
        .map_or_else(|| digits.parse(), |hex| usize::from_str_radix(hex, 16))
        .ok()
}

impl Session<'_, '_> {
    pub fn answer(&mut self, question: Question, line: &str) -> Option<Effect> {
        let outcome = match question {
            Question::Search => {
                if !line.is_empty() {
                    self.state.query = line.to_owned();
                }
                self.search(false);
                Ok(None)
            }
            _ if line.trim().is_empty() => Ok(None),
            Question::Go => self.go(line.trim()).map(|()| None),
            Question::Type => match self.overrides(line.trim()) {
                overrides if overrides.is_empty() => Err("select a field first".to_owned()),
                overrides => {
                    Ok(Some(Effect::Retype { record: self.row().key.buffer.record, overrides }))
                }
            },
            Question::Copy => self.copied(line).map(|text| Some(Effect::Copy(text))),
            Question::Save => self.save(line.trim()).map(|()| None),
        };
        outcome.map_err(|why| self.state.remark = Some(why)).ok()?
    }

    pub fn search(&mut self, is_backwards: bool) {
        let query = self.state.query.clone();
        if !query.is_empty() {
            self.seek(
                Goal::text(&query),
                &self.spot(),
                is_backwards,
                format!("`{query}` is in no name, value or bytes"),
            );
        }
    }

    fn go(&mut self, place: &str) -> Result<(), String> {
        let mut spot = Spot { at: None, ..self.spot() };
        spot.buffer.wrappers = Default::default();
        let mut records = (0..self.shelf.len()).map(|index| (index, self.shelf.get(index)));
        if let Some(number) = place.strip_prefix('#') {
            let found = records.find(|(_, record)| {
                record.record.is_counted && Ok(record.number) == number.parse()
            });
            spot.buffer.record = found.ok_or(format!("there is no record {number}"))?.0;
        } else if let Some(offset) = offset_in(place) {
            let inside =
                |region: &Region| offset.checked_sub(region.offset).filter(|&at| at < region.len());
            let here = self.row().level.as_ref().and_then(|level| {
                Some(Spot { buffer: level.buffer.clone(), at: Some(inside(&level.region)?) })
            });
            let elsewhere = || {
                let (index, at) = records.find_map(|(index, record)| {
                    Some((
                        index,
                        inside(record.message?.region).filter(|_| {
                            record.message.is_some_and(|typed| typed.region.origin.is_input())
                        })?,
                    ))
                })?;
                Some(Spot { buffer: Buffer { record: index, ..Buffer::default() }, at: Some(at) })
            };
            spot = here.or_else(elsewhere).ok_or(format!("no message has offset {offset}"))?;
        } else {
            let path: FieldPath = place.parse()?;
            self.seek(
                Goal::Path(path.steps),
                &spot,
                false,
                format!("there is nothing at `{place}`"),
            );
            return Ok(());
        }
        self.task = Some(Task::Reveal(spot));
        Ok(())
    }

    /// The contents of the selected field, or all the bytes of any other row.
    fn part(&self) -> &[u8] {
        let row = self.row();
        let all = || row.level.as_ref().map_or(&[][..], |level| &level.region[row.bytes.clone()]);
        self.subject(row)
            .map(|subject| subject.field)
            .filter(|field| field.is_container())
            .map_or_else(all, |field| field.payload)
    }

    fn copied(&mut self, choice: &str) -> Result<String, String> {
        let item = self.subject(self.row()).map(|subject| subject.item);
        let (what, text) = match (choice, item) {
            ("p", _) => ("path", self.path().to_string()),
            ("v" | "b", _) if self.part().len() > LONGEST_COPY => {
                return Err("that is too long for a terminal's clipboard; w saves it".to_owned());
            }
            ("v", Some(item)) if item.reading == Reading::Text => {
                ("value", String::from_utf8_lossy(self.part()).into_owned())
            }
            ("v", Some(item))
                if matches!(item.reading, Reading::Scalar(_) | Reading::Packed(_)) =>
            {
                ("value", self.value(&item, self.part(), usize::MAX))
            }
            ("v" | "b", _) => ("bytes in hex", hex::encode(self.part())),
            _ => return Err("copied nothing".to_owned()),
        };
        self.state.remark = Some(format!("sent the {what} to the terminal's clipboard"));
        Ok(text)
    }

    fn save(&mut self, path: &str) -> Result<(), String> {
        let failed = |error: std::io::Error| format!("cannot save {path}: {error}");
        let mut file = File::create_new(path).map_err(failed)?;
        file.write_all(self.part())
            .inspect_err(|_| drop(std::fs::remove_file(path)))
            .map_err(failed)?;
        self.state.remark = Some(format!("saved {} to {path}", count(self.part().len(), "byte")));
        Ok(())
    }
}
