//! `--as PATH=TYPE`, carried out by rewriting copies of the types along the path. The walks then
//! need to know nothing of it, and other uses of those types keep their own fields.

use std::str::FromStr;

use super::lookup::Direction;
use super::model::{FieldDef, Kind, Message, MessageId, Origin, Pool, Special, When};
use super::path::{FieldName, FieldPath, Step};
use crate::base::diagnostic::Diagnostic;
use crate::base::out::Label;
use crate::base::words;
use crate::wire::{Scalar, WireType};

#[derive(Clone, Debug)]
pub struct Override {
    pub path: FieldPath,
    type_name: String,
}

impl FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, type_name) =
            text.rsplit_once('=').ok_or("expected PATH=TYPE, such as 3.1=sint32")?;
        let path: FieldPath = path.trim().parse()?;
        if path.message_index.is_some() {
            return Err("the path must start with a field, such as 3.1".to_owned());
        }
        Ok(Self { path, type_name: type_name.trim().to_owned() })
    }
}

impl Override {
    /// Whether it is for one occurrence of a field, which a merged view cannot show.
    pub fn has_index(&self) -> bool {
        self.path.steps.iter().any(|step| step.subscript.picks_one())
    }
}

impl Pool {
    /// A type like `root`, in which the field at the override's path has the override's type.
    pub fn overridden(
        &mut self,
        root: MessageId,
        wanted: &Override,
    ) -> Result<MessageId, Diagnostic> {
        let name = wanted.type_name.as_str();
        let element = ["packed", "repeated"]
            .iter()
            .find_map(|word| name.strip_prefix(word)?.strip_prefix([' ', ':', '-', '_']));
        let element =
            element.or_else(|| name.strip_suffix("[]")).or_else(|| name.strip_prefix("[]"));
        let kind = match element.unwrap_or(name) {
            "message" | "group" => Kind::Message(self.add_anonymous()),
            "packed" | "varint" => Kind::Scalar(Scalar::Int64),
            name => match Kind::built_in(name) {
                Some(kind) => kind,
                None => Kind::Message(self.find_type(name, Direction::Request).map_err(|error| {
                    let scalars = Scalar::ALL.map(Scalar::name).into_iter().chain(["string", "bytes", "message"]);
                    match words::nearest(name, scalars) {
                        Some(near) => error.help(format!("did you mean `{near}`?")),
                        None if !self.own_types().is_empty() => error,
                        None => error.help("--as takes a scalar type, packed:TYPE, string, bytes, message or a message's name"),
                    }
                })?),
            },
        };
        self.retype(root, &wanted.path.steps, kind, element.is_some() || name == "packed")
    }

    /// A type with no schema but for its field `number`, which is a `payload`.
    pub fn envelope(&mut self, number: u32, payload: MessageId) -> Result<MessageId, Diagnostic> {
        let root = self.add_anonymous();
        self.retype(root, &[Step::to(number, None)], Kind::Message(payload), false)
    }

    fn retype(
        &mut self,
        original: MessageId,
        steps: &[Step],
        leaf: Kind,
        is_list: bool,
    ) -> Result<MessageId, Diagnostic> {
        let (step, owner) = (&steps[0], &self[original]);
        let mut field = match (step.resolve(owner)?, &step.field) {
            (Some(declared), _) => declared.clone(),
            (None, FieldName::Number(number)) => {
                let mut field = FieldDef::new(
                    number.to_string(),
                    number.to_string(),
                    *number,
                    leaf,
                    String::new(),
                );
                (field.is_nameless, field.kind) = (true, Kind::Unresolved);
                field
            }
            (None, _) => return Err(Diagnostic::new("--as needs a field's name or number, not *")),
        };
        let when = match (step.subscript.picks_one(), step.subscript.index()) {
            (false, _) => None,
            (_, Some(index)) => Some(When::Occurrence(index)),
            _ => return Err(Diagnostic::new("--as takes an index in brackets, but not a map key")),
        };
        let is_this_variant =
            |(own, other): &(When, FieldDef)| Some(*own) == when && other.number == field.number;
        let earlier_variant = owner.variants.iter().position(is_this_variant);
        if let Some(index) = earlier_variant {
            field = owner.variants[index].1.clone();
        }
        if owner.is_map_entry && (field.number != 2 || is_list) {
            return Err(Diagnostic::new(
                "in a map, --as can only give the value another singular type",
            ));
        }

        let was_group = field.wire == WireType::StartGroup;
        if let [_, rest @ ..] = steps
            && !rest.is_empty()
        {
            let inner = field.kind.message().unwrap_or_else(|| self.add_anonymous());
            field.kind = Kind::Message(self.retype(inner, rest, leaf, is_list)?);
        } else {
            (field.kind, field.is_map, field.is_closed, field.verifies_utf8) =
                (leaf, false, false, false);
            field.is_repeated |= is_list;
            field.is_packed = is_list && leaf.scalar().is_some();
        }
        if !field.is_map {
            field.type_name = Label::new(self.type_name(field.kind).unwrap_or_default().to_owned());
        }
        field.has_presence = true;
        field.set_encoding(was_group);
        if field.is_nameless {
            field.accept_any_form();
        }

        let mut copy: Message = self[original].clone();
        copy.origin = Origin::Synthetic;
        copy.special = if copy.is_anonymous() { Special::Anonymous } else { Special::None };
        match (when, earlier_variant) {
            (_, Some(index)) => copy.variants[index].1 = field,
            (Some(when), None) => copy.variants.push((when, field)),
            (None, None) => {
                copy.fields.retain(|other| other.number != field.number);
                copy.fields.push(field);
            }
        }
        copy.index_fields();
        Ok(self.add(|id| {
            copy.id = id;
            copy
        }))
    }
}

impl FieldDef {
    /// With no declaration to go by, a number may be packed and a message may be a group.
    fn accept_any_form(&mut self) {
        if self.kind.scalar().is_some() {
            self.accepted |= 1 << WireType::Len as u8;
        } else if self.kind.message().is_some() {
            self.accepted |= 1 << WireType::StartGroup as u8;
        }
    }
}
