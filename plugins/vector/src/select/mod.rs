pub(crate) mod levels;
