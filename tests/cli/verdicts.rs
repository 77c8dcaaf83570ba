//! How verdicts and doubts reach people and scripts.
