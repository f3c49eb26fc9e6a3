//! The screen. It keeps to the terminal's own colours and background, and colour is never the only
//! signal.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Borders, Clear, Padding, Paragraph};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::session::{Session, Task};
use super::state::Pane;
use super::tree::{Row, What};
use crate::base::color::Role;
use crate::base::escape::printable;
use crate::base::words::count;

/// Lines that are kept in sight around the selection.
const MARGIN: usize = 2;
/// Deeper rows are indented no further.
const INDENTED_LEVELS: usize = 12;

const HELP: [(&str, &str); 15] = [
    ("arrows, h j k l", "move; close and open"),
    ("Enter", "fold or unfold"),
    ("J K", "next and previous sibling"),
    ("g G", "first and last"),
    ("Space b, ^D ^U", "a page, or half of one"),
    ("0 to 9", "open to that depth"),
    ("Tab", "tree, bytes, details"),
    ("/ n N", "search names, values and hex; next; previous"),
    (":", "go to a path, @offset or #record"),
    ("e E", "next and previous fault"),
    ("t", "read every field at this path as another type"),
    ("y", "copy the path, the value or the bytes"),
    ("w", "save this part to a file"),
    ("Esc", "stop a search"),
    ("q, ^C", "quit, and print the decode command"),
];

/// Where everything is on a screen of some size.
#[derive(Default)]
pub struct Panes {
    /// In the order of [`Pane`].
    areas: [Rect; 3],
    status: Rect,
    pub bytes_in_row: usize,
    pub offset_width: usize,
    has_characters: bool,
}

impl Panes {
    /// `size` is where the bytes on show end.
    fn new(screen: Rect, size: usize) -> Self {
        let offset_width = ((size | 1).ilog2() as usize / 4 + 1).max(4);
        let bytes_in_row = if screen.width >= 150 { 16 } else { 8 };
        let has_characters = screen.width >= 110;
        let hex_width =
            offset_width + 3 * bytes_in_row + if has_characters { bytes_in_row + 4 } else { 2 };
        let hex_width = if screen.width >= 64 { hex_width as u16 } else { 0 };
        let detail_height = if screen.height >= 12 { (screen.height * 3 / 8).min(14) } else { 0 };
        let [top, detail, status] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(detail_height),
            Constraint::Length(1),
        ])
        .areas(screen);
        let [tree, hex] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(hex_width)]).areas(top);
        Self { areas: [tree, hex, detail], status, bytes_in_row, offset_width, has_characters }
    }

    fn border(pane: Pane) -> Block<'static> {
        match pane {
            Pane::Tree => Block::new(),
            Pane::Hex => Block::new().borders(Borders::LEFT).padding(Padding::left(1)),
            Pane::Detail => Block::new().borders(Borders::TOP),
        }
    }

    /// Inside its border.
    pub fn area(&self, pane: Pane) -> Rect {
        Self::border(pane).inner(self.areas[pane as usize])
    }

    pub fn height(&self, pane: Pane) -> usize {
        self.area(pane).height.into()
    }
}

#[derive(Clone, Copy)]
struct Palette {
    has_color: bool,
}

impl Palette {
    fn of(self, role: Role) -> Style {
        let color = match role {
            Role::Quiet => return Style::new().dim(),
            Role::Fault | Role::Warning if !self.has_color => return Style::new().bold(),
            _ if !self.has_color => return Style::new(),
            Role::Tag => Color::Cyan,
            Role::Length => Color::LightMagenta,
            Role::Value => Color::Green,
            Role::Fault => Color::LightRed,
            Role::Warning => Color::Yellow,
            // Blue is hard to read on some dark backgrounds.
            Role::Frame => return Style::new().bold(),
        };
        Style::new().fg(color)
    }
}

/// As much of `text` as fits, with a mark if that is not all.
fn fitted(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = 1;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used <= width
    };
    text.chars().take_while(fits).chain((width > 0).then_some('…')).collect()
}

/// The first line to show, so that `line` is in sight.
fn scrolled(top: usize, line: usize, height: usize, total: usize) -> usize {
    let margin = MARGIN.min(height.saturating_sub(1) / 2);
    top.min(line.saturating_sub(margin))
        .max((line + margin + 1).saturating_sub(height))
        .min(total.saturating_sub(height))
}

pub fn draw(frame: &mut Frame<'_>, session: &mut Session<'_, '_>, has_color: bool) -> Panes {
    let palette = Palette { has_color };
    let region = session.row().level.as_ref().map(|level| level.region.clone());
    let size = region.as_ref().map_or(0, |region| region.len());
    let panes = Panes::new(frame.area(), region.map_or(0, |region| region.offset) + size);
    let state = &mut *session.state;
    state.tree_top =
        scrolled(state.tree_top, session.selected, panes.height(Pane::Tree), session.rows.len());
    state.hex_top = scrolled(
        state.hex_top,
        state.byte / panes.bytes_in_row,
        panes.height(Pane::Hex),
        size.div_ceil(panes.bytes_in_row),
    );

    let rows =
        session.rows.iter().enumerate().skip(session.state.tree_top).take(panes.height(Pane::Tree));
    let tree = rows
        .map(|(place, row)| {
            tree_line(
                session,
                row,
                place == session.selected,
                panes.area(Pane::Tree).width.into(),
                palette,
            )
        })
        .collect();
    let details =
        session.details().into_iter().skip(session.state.detail_top).map(Line::from).collect();
    for (pane, lines) in [
        (Pane::Tree, tree),
        (Pane::Hex, hex_lines(session, &panes, palette)),
        (Pane::Detail, details),
    ] {
        let lines: Vec<Line<'_>> = lines;
        let is_focused = session.state.pane == pane;
        let border = Panes::border(pane).border_type(if is_focused {
            BorderType::Thick
        } else {
            BorderType::Plain
        });
        let border =
            border.border_style(palette.of(if is_focused { Role::Tag } else { Role::Quiet }));
        frame.render_widget(Paragraph::new(lines).block(border), panes.areas[pane as usize]);
    }
    status(frame, session, panes.status);
    if session.state.shows_help {
        help(frame, palette);
    }
    panes
}

fn tree_line<'a>(
    session: &Session<'_, 'a>,
    row: &Row<'a>,
    is_selected: bool,
    width: usize,
    palette: Palette,
) -> Line<'static> {
    let label = session.label(row);
    let mark = row.is_open.map_or(' ', |is_open| if is_open { '▾' } else { '▸' });
    let start = format!(
        "{:1$}{mark} ",
        "",
        row.indent.min(INDENTED_LEVELS) * if width >= 60 { 2 } else { 1 }
    );
    let end = format!(" {} {:>6} ", fitted(&label.type_name, width / 4), label.size);
    let mut room = width.saturating_sub(start.width() + end.width());
    let mut spans = vec![Span::from(start)];
    let name_role = if matches!(row.what, What::Field { .. }) { Role::Tag } else { Role::Frame };
    let trouble = label.trouble.map(|(text, role)| (format!(" ! {text}"), role));
    let value =
        (format!(" {}", label.value), if label.is_summary { Role::Quiet } else { Role::Value });
    // A warning must not crowd the value out, and a fault may.
    let (fault, warning) = if trouble.as_ref().is_some_and(|(_, role)| *role == Role::Fault) {
        (trouble, None)
    } else {
        (None, trouble)
    };
    for (text, role) in [
        Some((label.name, name_role)),
        fault,
        Some(value).filter(|(text, _)| text.len() > 1),
        warning,
    ]
    .into_iter()
    .flatten()
    {
        let text = fitted(&text, room);
        room -= text.width().min(room);
        spans.push(Span::styled(text, palette.of(role)));
    }
    spans.push(Span::styled(format!("{:room$}{end}", ""), palette.of(Role::Quiet)));
    if is_selected {
        let style = if session.state.pane == Pane::Tree {
            Style::new().reversed()
        } else {
            Style::new().bold().underlined()
        };
        spans.iter_mut().for_each(|span| span.style = style);
    }
    Line::from(spans)
}

fn hex_lines(session: &Session<'_, '_>, panes: &Panes, palette: Palette) -> Vec<Line<'static>> {
    let row = session.row();
    let Some(region) = row.level.as_ref().map(|level| &level.region) else { return Vec::new() };
    let field = session.subject(row).map(|subject| subject.field);
    let style_of = |at: usize| {
        let style = match (field, &row.what) {
            _ if !row.bytes.contains(&at) => palette.of(Role::Quiet),
            (Some(field), _) if at < field.tag_end => palette.of(Role::Tag).bold().underlined(),
            (Some(field), _) if at < field.payload_start => {
                palette.of(Role::Length).bold().italic()
            }
            (Some(_), _) => palette.of(Role::Value).bold(),
            (_, What::Unread(_)) => palette.of(Role::Fault).bold(),
            _ => Style::new(),
        };
        if session.state.pane == Pane::Hex && at == session.state.byte {
            style.reversed()
        } else {
            style
        }
    };
    let line = |start: usize| {
        let places = start..region.len().min(start + panes.bytes_in_row);
        let mut spans = vec![Span::styled(
            format!("{:01$x}", region.offset + start, panes.offset_width),
            palette.of(Role::Quiet),
        )];
        spans.extend(places.clone().flat_map(|at| {
            [Span::from(" "), Span::styled(format!("{:02x}", region[at]), style_of(at))]
        }));
        if panes.has_characters {
            let character = |byte: u8| {
                if byte.is_ascii_graphic() || byte == b' ' { char::from(byte) } else { '.' }
            };
            spans.push(Span::from(" ".repeat(2 + 3 * (panes.bytes_in_row - places.len()))));
            spans.extend(
                places.map(|at| Span::styled(character(region[at]).to_string(), style_of(at))),
            );
        }
        Line::from(spans)
    };
    (session.state.hex_top * panes.bytes_in_row..region.len())
        .step_by(panes.bytes_in_row)
        .take(panes.height(Pane::Hex))
        .map(line)
        .collect()
}

fn status(frame: &mut Frame<'_>, session: &Session<'_, '_>, area: Rect) {
    let width = usize::from(area.width);
    if let Some((question, line)) = &session.state.question {
        let text = format!("{}{}", question.prompt(), printable(line));
        let hidden = (text.width() + 1).saturating_sub(width);
        frame.set_cursor_position((
            area.x + (text.width() - hidden.min(text.width())) as u16,
            area.y,
        ));
        return frame.render_widget(Paragraph::new(text).scroll((0, hidden as u16)), area);
    }
    let row = session.row();
    let place = row.level.as_ref().map_or(String::new(), |level| {
        let at = if session.state.pane == Pane::Hex { session.state.byte } else { row.bytes.start };
        let unpacked = if level.region.origin.is_input() { "" } else { " of its own bytes" };
        format!(
            "offset {:#x}{unpacked}, {}",
            level.region.offset + at,
            count(row.bytes.len(), "byte")
        )
    });
    let right = match (&session.task, session.percent()) {
        (Some(Task::Seek(..)), Some(percent)) => format!("searching {percent}%, Esc stops"),
        (Some(_), Some(percent)) => format!("going there {percent}%, Esc stops"),
        (None, Some(percent)) => format!("{place}  counting {percent}%"),
        _ => format!("{place}  ? help"),
    };
    let record = session
        .shelf
        .get(row.key.buffer.record)
        .number_among_many()
        .map_or(String::new(), |number| format!("#{number} "));
    let text = match &session.state.remark {
        Some(remark) => format!(" {:width$}", printable(remark)),
        None => {
            let left = fitted(
                &printable(&format!(" {record}{}", session.path())),
                width.saturating_sub(right.width() + 2).max(width / 2),
            );
            format!("{left} {right:>0$} ", width.saturating_sub(left.width() + 2))
        }
    };
    frame.render_widget(Line::styled(text, Style::new().reversed()), area);
}

fn help(frame: &mut Frame<'_>, palette: Palette) {
    let line = |(keys, effect): (&'static str, &'static str)| {
        Line::from(vec![Span::styled(format!(" {keys:17}"), palette.of(Role::Tag)), effect.into()])
    };
    let area =
        frame.area().centered(Constraint::Length(68), Constraint::Length(HELP.len() as u16 + 2));
    frame.render_widget(Clear, area);
    frame.render_widget(
        Paragraph::new(Vec::from(HELP.map(line))).block(Block::bordered().title(" Keys ")),
        area,
    );
}
