pub(crate) mod request;
pub(crate) mod snapshot;
