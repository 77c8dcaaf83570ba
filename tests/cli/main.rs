//! The program from end to end, on inputs that these tests render.

mod analysis;
mod annotation;
mod bad_input;
mod batch;
mod config;
mod containers;
mod crowds;
mod detections;
mod export;
mod follow;
mod format;
mod inputs;
mod live;
mod models;
mod report;
mod review;
mod safety;
mod scene;
mod slurm;
mod structure;
mod tables;
mod tracking;
mod verdicts;
mod workspace;
