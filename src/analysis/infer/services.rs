//! Names the types of a capture after their methods, and declares the services.

use std::collections::BTreeMap;

use super::observe::Root;
use crate::base::charset::is_word_byte;
use crate::base::out::Out;
use crate::container::{Direction, Lookup};

/// Where a type stands in a service.
struct Place<'r> {
    package: &'r str,
    service: &'r str,
    method: &'r str,
    direction: Direction,
}

fn is_name(text: &str) -> bool {
    text.bytes().all(is_word_byte) && text.starts_with(|c: char| c.is_ascii_alphabetic())
}

fn place(root: &Root) -> Option<Place<'_>> {
    let Lookup::Method { path, direction } = &root.hint.as_ref()?.lookup else { return None };
    let mut segments = path.rsplit('/');
    let (method, full_service) = (segments.next()?, segments.next()?);
    let (package, service) = full_service.rsplit_once('.').unwrap_or(("", full_service));
    let is_rpc = full_service.split('.').chain([method]).all(is_name)
        && service.starts_with(|c: char| c.is_ascii_uppercase());
    is_rpc.then_some(Place { package, service, method, direction: *direction })
}

pub struct Services<'r> {
    /// A file has one, so services of other packages are left out.
    pub package: &'r str,
    /// The name of each root's type.
    pub names: Vec<String>,
    /// The request and the response of each method of each service, as its `rpc` line has them.
    methods: BTreeMap<&'r str, BTreeMap<&'r str, [Option<String>; 2]>>,
}

impl<'r> Services<'r> {
    pub fn of(roots: &'r [Root]) -> Self {
        let packages = || roots.iter().filter_map(place).map(|place| place.package);
        let package = packages()
            .find(|package| !package.starts_with("grpc."))
            .or(packages().next())
            .unwrap_or_default();
        let mut services = Self { package, names: Vec::new(), methods: BTreeMap::new() };
        for (index, root) in roots.iter().enumerate() {
            let place = place(root);
            let mut name = match &place {
                Some(place) if place.direction == Direction::Request => {
                    format!("{}Request", place.method)
                }
                Some(place) => format!("{}Response", place.method),
                None => "Message".to_owned(),
            };
            if services.names.contains(&name) {
                name += &(index + 1).to_string();
            }
            if let Some(place) = place.filter(|place| place.package == package) {
                let types = services
                    .methods
                    .entry(place.service)
                    .or_default()
                    .entry(place.method)
                    .or_default();
                types[place.direction as usize] =
                    Some(if root.is_stream { format!("stream {name}") } else { name.clone() });
            }
            services.names.push(name);
        }
        services
    }

    pub fn print(&self, out: &mut Out<'_>) {
        const UNSEEN: &str = "NotCaptured";
        for (service, methods) in &self.methods {
            writeln!(out, "\nservice {service} {{");
            for (method, types) in methods {
                let [request, response] =
                    types.each_ref().map(|name| name.as_deref().unwrap_or(UNSEEN));
                writeln!(out, "  rpc {method}({request}) returns ({response});");
            }
            out.put("}\n");
        }
        if self.methods.values().flat_map(BTreeMap::values).flatten().any(Option::is_none) {
            writeln!(out, "\nmessage {UNSEEN} {{\n}}");
        }
    }
}
