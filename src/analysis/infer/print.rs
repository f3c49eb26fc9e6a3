//! Settles each inferred field's type, and writes the `.proto` file.

use super::observe::{Inference, Node};
use super::services::Services;
use crate::base::escape::printable;
use crate::base::out::Out;
use crate::base::words::count;
use crate::guess::Reading;
use crate::wire::{IMPLEMENTATION_NUMBERS, WireType};

const LINE_WIDTH: usize = 100;

/// A declaration that takes every value seen at a path.
#[derive(Clone, Copy)]
struct Declaration {
    reading: Reading,
    is_group: bool,
}

impl Inference {
    /// Writes the file. Returns the roots' fields that no declaration could take in full.
    pub fn print(&self, out: &mut Out<'_>) -> Vec<u32> {
        // A node's children come after it, so going backwards settles them first.
        let mut settled: Vec<Option<Declaration>> = vec![None; self.nodes.len()];
        for index in (0..self.nodes.len()).rev() {
            let node = &self.nodes[index];
            let is_sound = !node.is_incomplete
                && node
                    .children
                    .iter()
                    .all(|(number, &child)| is_declarable(*number, settled[child]));
            settled[index] = settle(node, is_sound);
        }
        writeln!(
            out,
            "// Inferred from {}. The names are placeholders and the types are guesses.",
            count(self.samples, "message")
        );
        out.put("syntax = \"proto2\";\n");
        let services = Services::of(&self.roots);
        if !services.package.is_empty() {
            writeln!(out, "\npackage {};", services.package);
        }
        services.print(out);
        if self.roots.is_empty() {
            out.put("\nmessage Message {\n}\n");
        }
        let mut undeclared = Vec::new();
        for (root, name) in self.roots.iter().zip(&services.names) {
            out.byte(b'\n');
            if let Some(hint) = root.hint.as_ref().filter(|_| self.roots.len() > 1) {
                let source =
                    if hint.states_type() { "Its header says" } else { "From the records of" };
                writeln!(out, "// {source}: {}", printable(&hint.label));
            }
            writeln!(out, "message {name} {{");
            let node = &self.nodes[root.node];
            Printer { nodes: &self.nodes, settled: &settled, out }.fields(node, 1);
            out.put("}\n");
            for (&number, &child) in &node.children {
                if !is_declarable(number, settled[child]) {
                    undeclared.push(number);
                }
            }
        }
        undeclared
    }
}

fn is_declarable(number: u32, declaration: Option<Declaration>) -> bool {
    declaration.is_some() && !IMPLEMENTATION_NUMBERS.contains(&number)
}

/// None if the wire types conflict. A message whose own fields conflict can still be `bytes`.
fn settle(node: &Node, has_sound_fields: bool) -> Option<Declaration> {
    let readings = || node.forms.iter().filter_map(|(_, reading)| *reading);
    let all_are = |wanted: WireType| node.forms.iter().all(|(wire, _)| *wire == wanted);
    let scalar_of = |reading: Reading| match reading {
        Reading::Scalar(scalar) | Reading::Packed(scalar) => Some(scalar),
        _ => None,
    };
    let first = readings().next().unwrap_or(Reading::Bytes);
    let reading = match scalar_of(first) {
        Some(scalar)
            if readings().all(|other| {
                scalar_of(other).is_some_and(|other| other.wire() == scalar.wire())
            }) =>
        {
            if all_are(scalar.wire()) {
                Reading::Scalar(scalar)
            } else {
                Reading::Packed(scalar)
            }
        }
        _ if all_are(WireType::StartGroup) && has_sound_fields => {
            return Some(Declaration { reading: Reading::Message, is_group: true });
        }
        _ if !all_are(WireType::Len) => return None,
        _ if readings().all(|other| other == first)
            && (first != Reading::Message || has_sound_fields) =>
        {
            first
        }
        _ => Reading::Bytes,
    };
    Some(Declaration { reading, is_group: false })
}

struct Printer<'p, 'o, 's> {
    nodes: &'p [Node],
    settled: &'p [Option<Declaration>],
    out: &'o mut Out<'s>,
}

impl Printer<'_, '_, '_> {
    fn fields(&mut self, message: &Node, depth: usize) {
        let mut types = Vec::new();
        for (&number, &index) in &message.children {
            let node = &self.nodes[index];
            let Some(declaration) =
                self.settled[index].filter(|_| is_declarable(number, self.settled[index]))
            else {
                self.line(depth, &format!("// Field {number} has several wire types or a reserved number, so it cannot be declared."), &[]);
                continue;
            };
            let label = if node.is_repeated || matches!(declaration.reading, Reading::Packed(_)) {
                "repeated"
            } else {
                "optional"
            };
            let mut type_of = |reading: Reading, index: usize, name: String| {
                types.extend((reading == Reading::Message).then_some((name.clone(), index)));
                if reading == Reading::Message { name } else { reading.type_name().to_owned() }
            };
            if declaration.is_group {
                self.line(depth, &format!("{label} group Field{number} = {number} {{"), &[]);
                self.fields(node, depth + 1);
                self.line(depth, "}", &[]);
            } else if let Some([(key, key_reading), (value, value_reading)]) =
                self.as_map(node).filter(|_| declaration.reading == Reading::Message)
            {
                let value_type = type_of(value_reading, value, format!("Field{number}Value"));
                self.line(
                    depth,
                    &format!(
                        "map<{}, {value_type}> field_{number} = {number};",
                        key_reading.type_name()
                    ),
                    &self.nodes[key].examples,
                );
            } else {
                let type_name = type_of(declaration.reading, index, format!("Field{number}"));
                let options = if matches!(declaration.reading, Reading::Packed(_)) {
                    " [packed = true]"
                } else {
                    ""
                };
                self.line(
                    depth,
                    &format!("{label} {type_name} field_{number} = {number}{options};"),
                    &node.examples,
                );
            }
        }
        for (name, index) in types {
            self.out.byte(b'\n');
            self.line(depth, &format!("message {name} {{"), &[]);
            self.fields(&self.nodes[index], depth + 1);
            self.line(depth, "}", &[]);
        }
    }

    /// The key and value of a list of pairs whose keys never repeat. Pairs of numbers are more
    /// often points or times.
    fn as_map(&self, node: &Node) -> Option<[(usize, Reading); 2]> {
        let part = |number: u32| {
            let index = *node.children.get(&number)?;
            let declaration = self.settled[index]
                .filter(|declaration| !declaration.is_group && !self.nodes[index].is_repeated)?;
            Some((index, declaration.reading))
        };
        let (key, value) = (part(1)?, part(2)?);
        let is_likely = match (key.1, value.1) {
            (_, Reading::Packed(_)) => false,
            (Reading::Text, _) => true,
            (Reading::Scalar(scalar), Reading::Text | Reading::Message) => {
                scalar.wire() == WireType::Varint
            }
            _ => false,
        };
        (is_likely && node.children.len() == 2 && node.is_repeated && !node.has_duplicate_key)
            .then_some([key, value])
    }

    /// A line, with as many examples in a comment as fit.
    fn line(&mut self, depth: usize, text: &str, examples: &[String]) {
        let mut line = "  ".repeat(depth) + text;
        for (index, example) in examples.iter().enumerate() {
            if index == 0 || line.chars().count() + example.chars().count() + 2 <= LINE_WIDTH {
                line.extend([if index == 0 { "  // e.g. " } else { ", " }, example]);
            }
        }
        writeln!(self.out, "{line}");
    }
}
