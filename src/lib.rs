mod base;
mod guess;
mod schema;
mod walk;
mod wire;
