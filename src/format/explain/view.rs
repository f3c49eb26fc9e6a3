//! The walkthrough as a view.

use std::io;

use super::decode::Explainer;
use crate::base::out::Out;
use crate::format::dump::Headings;
use crate::format::view::{Page, Scene, Selection, Stretch, View};
use crate::read::{Input, TypedRecord};
use crate::schema::{FieldPath, Pool};
use crate::walk::{Context, Item, Mode, Visitor};
use crate::wire::Fault;

#[derive(Default)]
pub struct ExplainView {
    headings: Headings,
}

fn print<'a>(
    page: &mut Page<'_>,
    scene: Scene<'a>,
    stretch: Stretch<'a, '_>,
    parent: &FieldPath,
) -> Option<Fault> {
    let color = page.options.color;
    let base = scene.typed.region.offset;
    let explainer =
        Explainer::new(&mut page.out, color, scene.context.pool, stretch.data, base, parent);
    let report = stretch.walk(explainer);
    page.remarks.of_walk(report)
}

/// The walkthrough of one field, without the fields inside it. Its offsets count from `base`.
pub fn explain_field<'a>(pool: &'a Pool, item: &Item<'a, '_>, data: &[u8], base: usize) -> String {
    Out::render(|out| {
        Explainer::new(out, false, pool, data, base, &FieldPath::default())
            .field(&Item { depth: 0, ..*item })
    })
}

impl View for ExplainView {
    fn mode(&self) -> Mode {
        Mode::Wire
    }

    fn shows_status(&self) -> bool {
        true
    }

    fn begin_input(&mut self, page: &mut Page<'_>, input: &Input) {
        Headings::input(page, input);
    }

    fn message(&mut self, page: &mut Page<'_>, scene: Scene<'_>) -> io::Result<Option<Fault>> {
        self.headings.record(page, scene.record);
        Headings::origin(page, scene);
        Ok(print(page, scene, Stretch::of_message(scene), &FieldPath::default()))
    }

    fn selection<'a>(
        &mut self,
        page: &mut Page<'_>,
        scene: Scene<'a>,
        selection: &Selection<'a, '_>,
    ) -> io::Result<Option<Fault>> {
        self.headings.selection(page, scene, selection);
        Ok(print(page, scene, Stretch::of_field(scene.context, selection), selection.hit.parent))
    }

    fn end_record(&mut self, page: &mut Page<'_>, context: Context<'_>, record: &TypedRecord<'_>) {
        Headings::status(page, context, record);
    }
}
