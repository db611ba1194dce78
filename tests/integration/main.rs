//! The built binary, driven as its users drive it. This is the workspace's only integration-test binary.

// Helpers here fail a test by panicking, as the tests themselves do.
#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

#[path = "../../src/demo/api.rs"]
mod api;
mod broker;
mod peers;
mod support;
#[path = "../../src/demo/wire.rs"]
mod wire;

mod accounts;
mod acquisition;
mod alerts;
mod audit;
mod browser;
mod commands;
mod containment;
mod demo;
mod durability;
mod gaps;
mod https;
mod importing;
mod influxdb2;
mod issuing;
mod live_tests;
mod manual;
mod mirror;
mod nightly;
mod overview;
mod pages;
mod releases;
mod servers;
#[cfg(target_os = "linux")]
mod service;
mod starting;
mod words;
mod work;
